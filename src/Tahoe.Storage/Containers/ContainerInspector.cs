using Tahoe.Core.Shares;
using Tahoe.Storage.Backends;

namespace Tahoe.Storage.Containers;

/// <summary>Shows a container of any format to an operator. Nothing here gives away a write enabler or a lease secret.</summary>
public sealed class ContainerInspector
{
    private readonly Container container;

    private ContainerInspector(Container container) => this.container = container;

    public ShareKind Kind => container.Header.Kind;

    /// <summary>Python Tahoe's containers have leases inside, and no checksums.</summary>
    public bool IsPythons => !container.Header.HasChecksums;

    public long DataOffset => container.Header.DataOffset;

    public long DataLength => container.Header.DataLength;

    /// <param name="blob">The caller keeps it open while the inspector is in use.</param>
    /// <returns>Null if the header is damaged, or the blob is no container.</returns>
    public static async Task<ContainerInspector?> OpenAsync(IBlobReader blob, CancellationToken cancellation) =>
        await Container.ReadHeaderAsync(blob, cancellation) is { } header ? new(new(blob, header)) : null;

    /// <summary>Reads the share's data, stopping at its end.</summary>
    public async Task<byte[]> ReadAsync(long offset, int length, CancellationToken cancellation)
    {
        var range = container.Header.Clamp(new(offset, length));
        var bytes = new byte[range.Length];
        await container.ReadAsync(range.Offset, bytes, cancellation);
        return bytes;
    }

    /// <summary>When each of the leases inside the container ends.</summary>
    public async Task<IReadOnlyList<DateTimeOffset>> ReadLeaseEndsAsync(CancellationToken cancellation) =>
        [.. (await container.ReadLeasesAsync(cancellation)).Select(lease => DateTimeOffset.FromUnixTimeSeconds(lease.ExpiresAt))];

    /// <returns>Which checksums fail, or null if none does.</returns>
    public async Task<string?> FindDamageAsync(CancellationToken cancellation) => await container.FindDamageAsync(_ => ValueTask.CompletedTask, cancellation);
}
