using Tahoe.Core.Announcements;
using Tahoe.Core.Authority;
using Tahoe.Network.Servers;
using Tahoe.Node.Running;

namespace Tahoe.Node.Cards;

/// <summary>Keeps a running client's servers in step with its wallet, which commands change from other processes.</summary>
internal sealed class WalletWatch(NodeContext node)
{
    private static readonly TimeSpan Interval = TimeSpan.FromSeconds(2);

    private readonly Wallet wallet = new(node.Directory);
    private volatile WalletContents contents = new([], []);

    public IReadOnlyList<MembershipCard> CardsFor(StorageAnnouncement server) => contents.CardsFor(server);

    public void Follow(ServerPool pool)
    {
        var stamp = wallet.Stamp;
        Reload(pool);
        node.Lifetime.Run(async stopping =>
        {
            // A change in the same tick of the file system's clock leaves the stamp alone, so each is followed by a second look.
            using var timer = new PeriodicTimer(Interval, node.Clock);
            for (var isSettled = false; await timer.WaitForNextTickAsync(stopping);)
            {
                try
                {
                    if (wallet.Stamp is var now && (now != stamp || !isSettled))
                    {
                        (isSettled, stamp) = (now == stamp, now);
                        Reload(pool);
                    }
                }
                catch (Exception error) when (error is IOException or UnauthorizedAccessException)
                {
                    node.Logs.ConfigurationWarning($"The node's cards cannot be read. {error.Message}");
                }
            }
        });
    }

    private void Reload(ServerPool pool)
    {
        var (before, after) = (contents, wallet.Read(node.Logs.ConfigurationWarning));
        contents = after;
        pool.Reconnect(server => server.LoginFurl is not null && !before.CardsFor(server).Select(card => $"{card}").SequenceEqual(after.CardsFor(server).Select(card => $"{card}")));
        foreach (var friend in after.Friends)
        {
            pool.Suggest(friend.Server);
        }
    }
}
