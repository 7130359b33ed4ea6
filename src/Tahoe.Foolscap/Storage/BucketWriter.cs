using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Foolscap.Banana;
using Tahoe.Foolscap.Calls;

namespace Tahoe.Foolscap.Storage;

/// <summary>One immutable share on its way in. It is aborted if the client lets go of it, or hangs up, before closing it.</summary>
/// <remarks>The core completes a share with its last missing byte, but Foolscap only with <c>close</c>. So the share's final byte waits here.</remarks>
/// <param name="allocator">Takes the abort, even if the swissnum has been withdrawn since.</param>
internal sealed class BucketWriter(Func<IStorageServer?> open, IStorageServer allocator, ShareId share, long size, Secret secret) : StorageObject("RIBucketWriter", open)
{
    private const int ZeroPieceBytes = 64 * 1024;

    private IReadOnlyList<ByteRange> required = [new(0, size)];
    private byte? finalByte;
    private bool refusedWrite;
    private bool ended;

    public override async Task ReleaseAsync()
    {
        if (!ended)
        {
            ended = true;
            await allocator.AbortAsync(share, secret, CancellationToken.None);
        }
    }

    protected override async Task<object?> InvokeAsync(IStorageServer storage, Call call, CancellationToken cancellation)
    {
        await (call.Method switch
        {
            "abort" => ReleaseAsync(),
            "write" or "close" when ended => throw Over(),
            "write" => WriteAsync(storage, call, cancellation),
            "close" => CloseAsync(storage, cancellation),
            _ => throw call.NoSuchMethod(),
        });
        return null;
    }

    private static StorageServerException Over() => new(StorageFailure.BadRequest, "The upload has ended.");

    private static CallFailedException Conflict() => StorageWire.PythonError(StorageWire.ConflictingWrite, "Other bytes were already written there.");

    private async Task WriteAsync(IStorageServer storage, Call call, CancellationToken cancellation)
    {
        try
        {
            var (offset, data) = (call[0, "offset"].AsSize(), call[1, "data"].AsBytes());
            if (offset > size - data.Length)
            {
                throw StorageWire.PythonError(StorageWire.DataTooLarge, "The write goes past the allocation.");
            }

            byte? last = data.Length > 0 && offset + data.Length == size ? data[^1] : null;
            if (last is not null && last != (finalByte ?? last))
            {
                throw Conflict();
            }

            if (data.AsMemory(..^(last is null ? 0 : 1)) is { IsEmpty: false } rest)
            {
                await PassOnAsync(storage, offset, rest, cancellation);
            }

            finalByte ??= last;
        }
        catch
        {
            refusedWrite = true;
            throw;
        }
    }

    // Older clients allocate more than they write, and expect zeros in the holes.
    private async Task CloseAsync(IStorageServer storage, CancellationToken cancellation)
    {
        var holes = required.Select(hole => hole with { Length = Math.Min(hole.End, size - 1) - hole.Offset }).ToList();
        var missing = holes.Sum(hole => Math.Max(hole.Length, 0));

        // A client may send its close before it hears that a write failed, and zeros must never stand in for that write.
        if (refusedWrite ? missing > 0 || finalByte is null : missing > Math.Max(size / 2, ZeroPieceBytes))
        {
            await ReleaseAsync();
            throw new StorageServerException(StorageFailure.BadRequest, "The share was closed with part of it missing.");
        }

        var zeros = new byte[Math.Min(missing, ZeroPieceBytes)];
        foreach (var hole in holes)
        {
            for (var offset = hole.Offset; offset < hole.End; offset += zeros.Length)
            {
                await PassOnAsync(storage, offset, zeros.AsMemory(0, (int)Math.Min(zeros.Length, hole.End - offset)), cancellation);
            }
        }

        var outcome = await PassOnAsync(storage, Math.Max(size - 1, 0), size == 0 ? default : new[] { finalByte ?? 0 }, cancellation);
        ended = outcome == WriteOutcome.Complete ? true : throw new StorageServerException(StorageFailure.Broken, "The share is not complete.");
    }

    private async Task<WriteOutcome> PassOnAsync(IStorageServer storage, long offset, ReadOnlyMemory<byte> data, CancellationToken cancellation)
    {
        var result = await storage.WriteAsync(share, secret, offset, data, cancellation);
        required = result.Outcome switch
        {
            WriteOutcome.Partial or WriteOutcome.Complete => result.Required,
            WriteOutcome.Conflict => throw Conflict(),
            _ => throw Over(),
        };
        return result.Outcome;
    }
}
