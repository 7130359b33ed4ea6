using Tahoe.Core.Addresses;
using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Foolscap.Calls;
using Tahoe.Foolscap.Tubs;
using Tahoe.Network.Servers;

namespace Tahoe.Foolscap.Storage;

/// <summary>The client's end of Tahoe's Foolscap storage protocol, across reconnections. Calls may overlap.</summary>
internal sealed class FoolscapStorageLink(Furl furl, FoolscapDialer dialer) : IStorageLink
{
    private readonly Lock gate = new();
    private readonly CancellationTokenSource disposed = new();
    private Task<StorageSession>? session;
    private string address = $"{furl.TubId}";

    public event EventHandler? Faulted;

    public Task<ServerVersion> GetVersionAsync(CancellationToken cancellation) => UseAsync(server => server.GetVersionAsync(cancellation), cancellation);

    public Task<IReadOnlySet<int>> ListSharesAsync(ShareKind kind, StorageIndex index, CancellationToken cancellation) =>
        UseAsync(server => server.ListAsync(kind, index, cancellation), cancellation);

    public async Task<ShareRead?> OpenReadAsync(ShareKind kind, ShareId share, long offset, long length, CancellationToken cancellation)
    {
        if (offset < 0 || length < 0)
        {
            throw new StorageServerException(StorageFailure.BadRequest, "A read needs an offset and a length of 0 or more.");
        }

        ReadOnlyMemory<byte>? firstVersion = null;
        return await PiecewiseRead.OpenAsync(
            (piece, token) => UseAsync(server => kind == ShareKind.Immutable ? server.Readers.ReadAsync(share, piece, token) : ReadSlotAsync(server, piece, token), token),
            new(offset, Math.Min(length, long.MaxValue - offset)),
            cancellation);

        async Task<ReadOnlyMemory<byte>?> ReadSlotAsync(StorageSession server, ByteRange piece, CancellationToken token)
        {
            if (await server.ReadSlotAsync(share, piece, token) is not [var bytes, var version])
            {
                return null;
            }

            firstVersion ??= version;
            return version.Span.SequenceEqual(firstVersion.Value.Span)
                ? bytes
                : throw new StorageServerException(StorageFailure.Unavailable, "The share was replaced while it was being read.");
        }
    }

    public Task<Allocation> AllocateAsync(
        StorageIndex index, IReadOnlySet<int> shares, long size, Secret uploadSecret, LeaseSecrets lease, CancellationToken cancellation) =>
        UseAsync(server => server.Writers.AllocateAsync(index, shares, size, uploadSecret, lease, cancellation), cancellation);

    public async Task<WriteResult> WriteAsync(ShareId share, Secret uploadSecret, long offset, ReadOnlyMemory<byte> data, CancellationToken cancellation)
    {
        if (data.IsEmpty || offset < 0)
        {
            throw new StorageServerException(StorageFailure.BadRequest, "A write needs at least one byte and an offset of 0 or more.");
        }

        // A part may be sent again after the share is complete.
        return await UseAsync(server => server.Writers.WriteAsync(share, uploadSecret, offset, data, cancellation), cancellation)
            ?? new(await HoldsAsync(share, offset, data, cancellation) ? WriteOutcome.Complete : WriteOutcome.NoSuchUpload, []);
    }

    public Task<AbortOutcome> AbortAsync(ShareId share, Secret uploadSecret, CancellationToken cancellation) => UseAsync(
        async server => await server.Writers.AbortAsync(share, uploadSecret, cancellation)
            ?? ((await server.Readers.ListAsync(share.Index, cancellation)).Contains(share.Number) ? AbortOutcome.AlreadyComplete : AbortOutcome.NoSuchUpload),
        cancellation);

    public Task<SlotResult> ReadTestWriteAsync(
        StorageIndex index,
        Secret writeEnabler,
        LeaseSecrets lease,
        IReadOnlyDictionary<int, ShareChange> changes,
        IReadOnlyList<ByteRange> reads,
        CancellationToken cancellation) =>
        UseAsync(server => server.ChangeSlotAsync(index, writeEnabler, lease, changes, reads, cancellation), cancellation);

    public Task<bool> AddLeaseAsync(StorageIndex index, LeaseSecrets lease, CancellationToken cancellation) =>
        UseAsync(server => server.AddLeaseAsync(index, lease, cancellation), cancellation);

    public Task<bool> AdviseCorruptAsync(ShareKind kind, ShareId share, string reason, CancellationToken cancellation) =>
        UseAsync(server => server.AdviseCorruptAsync(kind, share, reason, cancellation), cancellation);

    public void Dispose() => disposed.Cancel();

    public override string ToString() => $"{address} via Foolscap";

    private async Task<bool> HoldsAsync(ShareId share, long offset, ReadOnlyMemory<byte> data, CancellationToken cancellation)
    {
        await using var read = await OpenReadAsync(ShareKind.Immutable, share, offset, data.Length, cancellation);
        if (read?.Length != data.Length)
        {
            return false;
        }

        var held = new byte[data.Length];
        await read.Content.ReadExactlyAsync(held, cancellation);
        return data.Span.SequenceEqual(held);
    }

    private async Task<T> UseAsync<T>(Func<StorageSession, Task<T>> use, CancellationToken cancellation)
    {
        Task<StorageSession> current;
        lock (gate)
        {
            var isOver = session is null or { IsFaulted: true } or { IsCanceled: true } or { IsCompleted: true, Result.IsOver: true };
            current = session = isOver ? Task.Run(ConnectAsync, disposed.Token) : session!;
        }

        try
        {
            return await use(await current.WaitAsync(cancellation));
        }
        catch (Exception error) when (error is IOException || (error is OperationCanceledException && !cancellation.IsCancellationRequested))
        {
            throw new StorageServerException(StorageFailure.Unavailable, error.Message, error);
        }
        catch (CallFailedException error)
        {
            throw new StorageServerException(StorageWire.FailureOf(error), error.Message, error);
        }
        catch (InvalidDataException error)
        {
            throw new StorageServerException(StorageFailure.Broken, $"The server's answer breaks the protocol. {error.Message}", error);
        }
    }

    private async Task<StorageSession> ConnectAsync()
    {
        var connection = (await dialer.ConnectAsync(furl, identity: null, unlessThisProgram: false, disposed.Token))!;
        _ = FollowAsync(connection);
        try
        {
            address = connection.Peer.Address;
            return new(connection, await connection.LookUpAsync(furl.Swissnum, disposed.Token), dialer.Clock);
        }
        catch (Exception error)
        {
            await connection.DisposeAsync();
            if (error is CallFailedException { Type: CallFailedException.UnknownName })
            {
                throw new StorageServerException(StorageFailure.Unauthorized, "The swissnum is not accepted.");
            }

            throw;
        }
    }

    private async Task FollowAsync(Connection connection)
    {
        await using (connection)
        {
            await ((Task)connection.Ended).WaitAsync(disposed.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        Faulted?.Invoke(this, EventArgs.Empty);
    }
}
