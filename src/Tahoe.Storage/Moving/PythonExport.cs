using System.Buffers;
using Tahoe.Core.Addresses;
using Tahoe.Core.Shares;
using Tahoe.Storage.Accounts;
using Tahoe.Storage.Backends;
using Tahoe.Storage.Containers;
using Tahoe.Storage.Leases;

namespace Tahoe.Storage.Moving;

/// <summary>Copies a stopped server's shares into Python Tahoe's containers, with their leases inside.</summary>
/// <param name="damaged">Is told of each share that is damaged, in a sentence. It may be called from several threads.</param>
public sealed class PythonExport(IShareBackend source, LeaseDatabase leases, TubId server, Action<string> damaged, TimeProvider clock)
{
    /// <returns>The number of shares in the source.</returns>
    public async Task<long> RunAsync(IShareBackend target, ShareSweep sweep, CancellationToken cancellation)
    {
        var stale = await LeaseEpochs.IsStaleAsync(source, leases, cancellation);
        return await sweep.RunAsync("Exporting", source, (blob, advance, token) => ExportAsync(blob.Share, target, stale, advance, token), cancellation);
    }

    /// <summary>Whether anyone relies on an account or a card, neither of which Python Tahoe knows.</summary>
    public async Task<bool> HasAccountsAsync(CancellationToken cancellation)
    {
        var notes = new AccountNotes(source);
        await notes.LoadAsync(cancellation);
        return notes.Entries.Any(entry => entry.Value is { Revoked: false, State: not Core.Accounts.AccountState.Removed })
            || await leases.SelectAsync<int>("SELECT 1 FROM account_totals WHERE shares > 0 LIMIT 1") is [_];
    }

    private async Task ExportAsync(ShareId share, IShareBackend target, bool stale, Action<long> advance, CancellationToken cancellation)
    {
        await using var blob = await source.OpenAsync(share, cancellation);
        if (blob is null || await Container.ReadHeaderAsync(blob, cancellation) is not { } header)
        {
            damaged($"Share {share} was left out: its header cannot be read.");
            return;
        }

        var container = new Container(blob, header);
        var (before, after) = PythonContainerFrame.Around(header, await LeasesOfAsync(share, container, stale, cancellation), server);
        await using var copy = await target.CreateAsync(share, before.Length + header.DataLength + after.Length, cancellation);
        await copy.WriteAsync(0, before, cancellation);
        using var buffer = MemoryPool<byte>.Shared.Rent(ContainerHeader.ChunkLength);
        var intact = true;
        for (long number = 0; number < ContainerHeader.ChunkCount(header.DataLength); number++)
        {
            cancellation.ThrowIfCancellationRequested();
            var chunk = header.Chunk(number);
            intact &= await container.ReadChunkAsync(number, buffer.Memory, cancellation);
            await copy.WriteAsync(before.Length + chunk.Offset, buffer.Memory[..(int)chunk.Length], cancellation);
            advance(chunk.Length);
        }

        await copy.WriteAsync(before.Length + header.DataLength, after, cancellation);
        await copy.CommitAsync(cancellation);
        if (!intact)
        {
            damaged($"Share {share} fails its checksums, and was exported as it is.");
        }
    }

    private async Task<List<Lease>> LeasesOfAsync(ShareId share, Container container, bool stale, CancellationToken cancellation)
    {
        var recorded = await leases.SelectAsync<(byte[] Hash, long Ends)>(
            "SELECT renewal_hash, expires_at FROM leases WHERE storage_index = @index AND number = @Number", new { index = share.Index.ToString(), share.Number });
        IReadOnlyList<Lease> known = recorded is []
            ? await container.ReadLeasesAsync(cancellation)
            : recorded.ConvertAll(row => new Lease(Lease.AnonymousAccount, row.Hash, 0, row.Ends));

        // Where renewals may have been lost, Python Tahoe would delete the share. It has no accounts.
        known = stale || recorded is [] ? [.. known, Lease.Starter(clock.GetUtcNow())] : known;
        return [.. known.OrderByDescending(lease => lease.ExpiresAt).DistinctBy(lease => Convert.ToHexString(lease.RenewalHash))];
    }
}
