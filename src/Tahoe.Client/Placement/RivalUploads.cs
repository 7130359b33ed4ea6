using Tahoe.Core.Shares;

namespace Tahoe.Client.Placement;

/// <summary>A server refuses a share without saying why. If it has room, and no copy, someone else is sending that share.</summary>
internal static class RivalUploads
{
    /// <summary>A rival's progress cannot be seen, so its size has to do. Servers drop an abandoned upload after 30 minutes.</summary>
    public static TimeSpan PatienceFor(double bytesOfAllShares) => TimeSpan.FromSeconds(Math.Min(60 + (bytesOfAllShares / 1e6), 30 * 60));

    /// <returns>The servers whose refusals may pass.</returns>
    public static async Task<List<Candidate>> FindAsync(
        GridContext grid, StorageIndex index, IEnumerable<Candidate> servers, long shareLength, CancellationToken cancellation)
    {
        var verdicts = await Task.WhenAll(servers
            .Where(server => server.Failure is null && server.Refused.Except(server.Listed).Any())
            .Select(async server => (await grid.AskAsync(timeout => HasRoomAsync(server, timeout), cancellation)).Answer ? server : null));
        return [.. verdicts.OfType<Candidate>()];

        async Task<bool> HasRoomAsync(Candidate server, CancellationToken timeout)
        {
            var storage = server.Server.Storage;
            server.Listed = await storage.ListSharesAsync(ShareKind.Immutable, index, timeout);
            return (await storage.GetVersionAsync(timeout)).MaximumImmutableShareSize >= shareLength;
        }
    }
}
