using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;

namespace Tahoe.Foolscap.Tests.Storage;

internal static class ServerState
{
    public static string FileOf(this Tub tub, ShareId share) => Path.Combine(tub.Root, "shares", $"{share.Index}"[..2], $"{share}");

    /// <summary>Waits until the server neither holds the share nor expects it.</summary>
    public static async Task BecomesFreeAsync(this IStorageServer server, ShareId share)
    {
        using var limit = new CancellationTokenSource(Limit);
        while (await server.AbortAsync(share, Secret.Random(), Cancellation) != AbortOutcome.NoSuchUpload)
        {
            await Task.Delay(10, limit.Token);
        }
    }
}
