using Microsoft.Extensions.Logging.Abstractions;
using Tahoe.Core.Accounts;
using Tahoe.Core.Announcements;
using Tahoe.Core.Authority;
using Tahoe.Core.Shares;
using Tahoe.Network.Accounts;
using Tahoe.Network.Connections;
using Tahoe.Node.Accounts;
using Tahoe.Node.Clients;
using Tahoe.Node.Configuration;
using Tahoe.Node.Connections;
using Tahoe.Node.Directories;
using Tahoe.Node.Introducers;
using Tahoe.Node.Running;

namespace Tahoe.Node.Cards;

/// <summary>One server's answer about the node's own account.</summary>
/// <param name="Problem">Why there is no usage.</param>
public sealed record UsageOnServer(string ServerId, string Nickname, HolderUsage? Usage, string? Problem);

/// <summary>A node as the holder of cards, seen from a command. The node need not run, and follows within seconds if it does.</summary>
public sealed class CardHolder
{
    private readonly NodeDirectory directory;
    private readonly NodeConfiguration configuration;
    private readonly Wallet wallet;
    private readonly Action<string> warn;

    /// <param name="warn">Is told of each of the node's cards that cannot be read.</param>
    /// <exception cref="NodeException">The directory is no node's, or its configuration is bad.</exception>
    public CardHolder(NodeDirectory directory, Action<string> warn)
    {
        NodeKind.Of(directory);
        directory.Prepare();
        (this.directory, this.warn, wallet) = (directory, warn, new(directory));
        (configuration, Key) = (NodeConfiguration.Of(directory), NodeIdentity.LoadKey(directory));
    }

    public NodeKey Key { get; }

    private IDialer Dialer => ConnectionSettings.Dialer(configuration);

    public WalletContents Read() => wallet.Read(warn);

    public void Add(MembershipCard card) => wallet.Save(
        card.Holder != Key.PublicKey ? throw new AccountException($"The card is for {card.Holder}, and this node's key is {Key.PublicKey}.")
        : card.Limits.Expires <= TimeProvider.System.GetUtcNow() ? throw new AccountException("The card has expired.")
        : card);

    /// <summary>After a failure part of the way, running it again finishes the job.</summary>
    /// <param name="quota">For the inviter's account on this node's server, which must be running.</param>
    /// <returns>The inviter, and whether they may now use this node's storage.</returns>
    public async Task<(Friend Friend, bool IsMutual)> AcceptAsync(Invitation invitation, string name, long? quota, bool oneWay, CancellationToken cancellation)
    {
        PetName.Check(name);
        var (fingerprint, friends) = (Wallet.Fingerprint(invitation.Furl.Swissnum.Reveal()), Read().Friends);
        if (friends.Any(friend => friend.Invitation == fingerprint))
        {
            throw new AccountException("This node has already accepted the invitation.");
        }

        using var inviter = new MembershipClient(invitation.Furl, Dialer, TimeProvider.System);
        var terms = await inviter.ReadInvitationAsync(invitation.Furl.Swissnum, Key.PublicKey, cancellation);
        var isMutual = !oneWay && !terms.OneWay;
        var obstacle = terms.Inviter == Key.PublicKey ? "The invitation is this node's own."
            : friends.Any(friend => friend.Name == name && friend.Offer.Card.Root != terms.Inviter) ? "Another friend already has that name."
            : isMutual && !AdminAddress.Serves(directory) ? "The inviter asks for storage in return, and this node has none. Accept with --one-way."
            : !isMutual && quota is not null ? "The invitation is one-way, so there is no account here to give a quota."
            : null;
        using var own = obstacle is not null ? throw new AccountException(obstacle) : isMutual ? AdminAddress.OfLocal(directory) : null;

        var offer = own is null ? null : await own.BefriendAsync(name, quota, terms.Inviter, cancellation);
        var reply = await inviter.ClaimAsync(invitation.Furl.Swissnum, Greeting.Sign(Key, terms.Inviter, invitation, offer), cancellation);
        var accepted = reply.Key == terms.Inviter && reply.IsFor(Key.PublicKey, invitation) && reply.Offer is not null
            ? new Friend(name, reply.Offer, fingerprint)
            : throw new AccountException("The inviter's answer is not signed for this invitation, or offers no storage of its own.");
        wallet.Save(accepted);
        return (accepted, isMutual);
    }

    /// <summary>Asks each server of servers.yaml, and each announced or friend's server for which the node has a card.</summary>
    public async Task<IReadOnlyList<UsageOnServer>> AskUsageAsync(CancellationToken cancellation)
    {
        var (contents, heard) = (Read(), new List<StorageAnnouncement>());
        foreach (var cache in Directory.GetFiles(directory.PathOf("private"), "introducer_*_cache.yaml"))
        {
            var cached = new AnnouncementCache(cache, NullLogger.Instance).Read().Where(each => each.Service == StorageAnnouncement.Service);
            heard.AddRange(cached.Select(server => new StorageAnnouncement(server.ServerId, server.Body)));
        }

        bool LogsInTo(StorageAnnouncement server) => server.LoginFurl is not null && contents.CardsFor(server) is not [];
        var servers = StaticServersFile.Load(directory, configuration.Get(ConnectionSettings.Tcp))
            .Concat(heard.Concat(contents.Friends.Select(friend => friend.Server)).Where(LogsInTo)).DistinctBy(server => server.ServerId).OrderBy(server => server.ServerId, StringComparer.Ordinal).ToList();
        var answers = new UsageOnServer[servers.Count];
        await Parallel.ForAsync(0, servers.Count, new ParallelOptions { MaxDegreeOfParallelism = 16, CancellationToken = cancellation }, async (position, token) =>
        {
            var server = servers[position];
            var answer = new UsageOnServer(server.ServerId, contents.Friends.FirstOrDefault(friend => friend.Offer.Card.Root.ServerId == server.ServerId)?.Name ?? server.Nickname, null, null);
            using var membership = new MembershipClient(LogsInTo(server) ? server.LoginFurl! : server.Furl!, Dialer, TimeProvider.System);
            try
            {
                var swissnum = LogsInTo(server) ? (await membership.LogInAsync(contents.CardsFor(server), Key, token)).Swissnum : server.Furl!.Swissnum;
                answers[position] = answer with { Usage = await membership.GetUsageAsync(swissnum, token) };
            }
            catch (Exception error) when (error is AccountException or StorageServerException)
            {
                answers[position] = answer with { Problem = error.Message };
            }
        });
        return answers;
    }
}
