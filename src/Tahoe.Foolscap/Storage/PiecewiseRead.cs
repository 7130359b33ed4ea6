using Tahoe.Core.Shares;
using Tahoe.Network.Connections;

namespace Tahoe.Foolscap.Storage;

/// <returns>Null if the share is absent.</returns>
internal delegate Task<ReadOnlyMemory<byte>?> PieceSource(ByteRange piece, CancellationToken cancellation);

/// <summary>A long range of a share, fetched a piece at a time and one piece ahead.</summary>
internal sealed class PiecewiseRead(PieceSource fetch, ReadOnlyMemory<byte> unread, ByteRange rest) : AsyncStream
{
    /// <summary>A reader sees no progress inside a piece, so it is small enough to cross a slow link soon.</summary>
    public const int PieceBytes = 256 * 1024;

    private Task<ReadOnlyMemory<byte>?>? ahead;

    public override bool CanWrite => false;

    public static async Task<ShareRead?> OpenAsync(PieceSource fetch, ByteRange range, CancellationToken cancellation)
    {
        if (await fetch(range with { Length = Math.Min(range.Length, PieceBytes) }, cancellation) is not { } first)
        {
            return null;
        }

        if (first.Length < PieceBytes || first.Length == range.Length)
        {
            return new(first.Length, new PiecewiseRead(fetch, first, default));
        }

        var next = range.Offset + PieceBytes;
        var end = await FindEndAsync(fetch, next, range.End, cancellation);
        return new(end - range.Offset, new PiecewiseRead(fetch, first, new(next, end - next)));
    }

    public override async ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default)
    {
        if (unread.IsEmpty && rest.Length > 0)
        {
            var piece = await (ahead ??= FetchNext()).WaitAsync(cancellationToken);
            unread = piece?.Length == Math.Min(rest.Length, PieceBytes) ? piece.Value : throw Shrunk();
            (rest, ahead) = (new(rest.Offset + unread.Length, rest.Length - unread.Length), null);
        }

        ahead ??= rest.Length > 0 ? FetchNext() : null;
        var count = Math.Min(buffer.Length, unread.Length);
        unread[..count].CopyTo(buffer);
        unread = unread[count..];
        return count;
    }

    public override ValueTask WriteAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken = default) => throw new NotSupportedException();

    // The protocol never tells a share's length. Most ranges lie inside the share, which one probe shows.
    private static async Task<long> FindEndAsync(PieceSource fetch, long least, long most, CancellationToken cancellation)
    {
        for (var guess = most; least < most; guess = least + Math.Min(least, (most - least + 1) / 2))
        {
            var reaches = !(await fetch(new(guess - 1, 1), cancellation) ?? throw Shrunk()).IsEmpty;
            (least, most) = reaches ? (guess, most) : (least, guess - 1);
        }

        return least;
    }

    private static StorageServerException Shrunk() => new(StorageFailure.Broken, "The share shrank or vanished while it was being read.");

    private Task<ReadOnlyMemory<byte>?> FetchNext() => fetch(rest with { Length = Math.Min(rest.Length, PieceBytes) }, CancellationToken.None);
}
