using System.Reflection;
using Tahoe.Core.Shares;
using Tahoe.Foolscap.Storage;

namespace Tahoe.Foolscap.Tests.Rig;

/// <summary>A real server whose reads fail on reaching a position, as on a bad sector.</summary>
public class FailingReads : DispatchProxy
{
    private IStorageServer real = null!;
    private long position;

    public static IStorageServer From(long position, IStorageServer real)
    {
        var server = Create<IStorageServer, FailingReads>();
        (((FailingReads)server).real, ((FailingReads)server).position) = (real, position);
        return server;
    }

    protected override object? Invoke(MethodInfo? targetMethod, object?[]? args) =>
        args is [ShareKind kind, ShareId share, long offset, long length, _] ? OpenAsync(kind, share, new(offset, length)) : targetMethod!.Invoke(real, args);

    private async Task<ShareRead?> OpenAsync(ShareKind kind, ShareId share, ByteRange range)
    {
        await using var read = await real.OpenReadAsync(kind, share, range.Offset, range.Length, Cancellation);
        return new(read!.Length, new PiecewiseRead(FetchAsync, default, range with { Length = read.Length }));

        async Task<ReadOnlyMemory<byte>?> FetchAsync(ByteRange piece, CancellationToken _) =>
            piece.End > position ? throw new StorageServerException(StorageFailure.Broken, "Injected.") : await real.ReadAsync(share, piece.Offset, piece.Length, kind);
    }
}
