using Tahoe.Core.Addresses;
using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Network.Servers;

namespace Tahoe.Network.Accounts;

/// <summary>The addresses that a log-in gave, and for how long.</summary>
internal sealed record Admission(Furl Furl, Nurl? Nurl, TimeSpan Lifetime, Func<IStorageLink> Connect);

/// <summary>A link that logs in at its first call, again shortly before its session ends, and again if the server refuses the session.</summary>
internal sealed class SessionLink(Func<CancellationToken, Task<Admission>> logIn, TimeProvider clock) : IStorageLink
{
    // A card that is about to expire gives ever shorter sessions, which are not worth renewing early.
    private static readonly TimeSpan ShortestWorthRenewing = TimeSpan.FromMinutes(1);

    private readonly Lock gate = new();
    private readonly CancellationTokenSource disposed = new();
    private Task<Session>? opening;
    private volatile Session? latest;

    // Kept for the transfers that began on it.
    private volatile IStorageLink? previous;

    public event EventHandler? Faulted;

    public async Task<ServerVersion> GetVersionAsync(CancellationToken cancellation)
    {
        var asked = latest;
        try
        {
            return await UseAsync(link => link.GetVersionAsync(cancellation), cancellation);
        }
        catch
        {
            // The server may now answer at another of its hints, which the next log-in will find.
            asked?.IsSpent = true;
            throw;
        }
    }

    public Task<IReadOnlySet<int>> ListSharesAsync(ShareKind kind, StorageIndex index, CancellationToken cancellation) =>
        UseAsync(link => link.ListSharesAsync(kind, index, cancellation), cancellation);

    public Task<ShareRead?> OpenReadAsync(ShareKind kind, ShareId share, long offset, long length, CancellationToken cancellation) =>
        UseAsync(link => link.OpenReadAsync(kind, share, offset, length, cancellation), cancellation);

    public Task<Allocation> AllocateAsync(StorageIndex index, IReadOnlySet<int> shares, long size, Secret uploadSecret, LeaseSecrets lease, CancellationToken cancellation) =>
        UseAsync(link => link.AllocateAsync(index, shares, size, uploadSecret, lease, cancellation), cancellation);

    public Task<WriteResult> WriteAsync(ShareId share, Secret uploadSecret, long offset, ReadOnlyMemory<byte> data, CancellationToken cancellation) =>
        ContinueUploadAsync(link => link.WriteAsync(share, uploadSecret, offset, data, cancellation), result => result.Outcome == WriteOutcome.NoSuchUpload, cancellation);

    public Task<AbortOutcome> AbortAsync(ShareId share, Secret uploadSecret, CancellationToken cancellation) =>
        ContinueUploadAsync(link => link.AbortAsync(share, uploadSecret, cancellation), outcome => outcome == AbortOutcome.NoSuchUpload, cancellation);

    public Task<SlotResult> ReadTestWriteAsync(
        StorageIndex index, Secret writeEnabler, LeaseSecrets lease, IReadOnlyDictionary<int, ShareChange> changes, IReadOnlyList<ByteRange> reads, CancellationToken cancellation) =>
        UseAsync(link => link.ReadTestWriteAsync(index, writeEnabler, lease, changes, reads, cancellation), cancellation);

    public Task<bool> AddLeaseAsync(StorageIndex index, LeaseSecrets lease, CancellationToken cancellation) => UseAsync(link => link.AddLeaseAsync(index, lease, cancellation), cancellation);

    public Task<bool> AdviseCorruptAsync(ShareKind kind, ShareId share, string reason, CancellationToken cancellation) =>
        UseAsync(link => link.AdviseCorruptAsync(kind, share, reason, cancellation), cancellation);

    public void Dispose()
    {
        disposed.Cancel();
        lock (gate)
        {
            latest?.Link.Dispose();
            previous?.Dispose();
        }
    }

    public override string ToString() => $"{latest?.Link}";

    private static StorageServerException Closed() => new(StorageFailure.Unavailable, "this connection is closed");

    // Over Foolscap an upload belongs to the connection on which it began.
    private async Task<T> ContinueUploadAsync<T>(Func<IStorageLink, Task<T>> call, Func<T, bool> isUnknown, CancellationToken cancellation)
    {
        var result = await UseAsync(call, cancellation);
        try
        {
            return isUnknown(result) && previous is { } earlier ? await call(earlier) : result;
        }
        catch (StorageServerException error) when (error.Failure == StorageFailure.Unauthorized)
        {
            return result;
        }
    }

    private async Task<T> UseAsync<T>(Func<IStorageLink, Task<T>> call, CancellationToken cancellation)
    {
        var session = await CurrentAsync().WaitAsync(cancellation);
        try
        {
            return await call(session.Link);
        }
        catch (StorageServerException error) when (error.Failure == StorageFailure.Unauthorized)
        {
            // A refused request did nothing, so it is safe to repeat.
            session.IsSpent = true;
            return await call((await CurrentAsync().WaitAsync(cancellation)).Link);
        }
    }

    private Task<Session> CurrentAsync()
    {
        lock (gate)
        {
            var isGood = opening is { IsCompleted: false } || (opening is { IsCompletedSuccessfully: true } && latest is { IsSpent: false, Admission.Lifetime: var lifetime }
                && (lifetime < ShortestWorthRenewing || clock.GetElapsedTime(latest.Began) < lifetime * 0.75));
            return isGood ? opening! : opening = Task.Run(OpenAsync);
        }
    }

    private async Task<Session> OpenAsync()
    {
        var began = clock.GetTimestamp();
        Admission admission;
        try
        {
            admission = await logIn(disposed.Token);
        }
        catch (Exception error) when (error is StorageServerException or OperationCanceledException)
        {
            OnFault(this, EventArgs.Empty);
            throw error as StorageServerException ?? Closed();
        }

        lock (gate)
        {
            if (disposed.IsCancellationRequested)
            {
                throw Closed();
            }

            if (latest is { } same && (same.Admission.Furl, same.Admission.Nurl) == (admission.Furl, admission.Nurl))
            {
                return latest = new(admission, same.Link, began);
            }

            previous?.Dispose();
            previous = latest?.Link;
            var link = admission.Connect();
            link.Faulted += OnFault;
            return latest = new(admission, link, began);
        }
    }

    private void OnFault(object? link, EventArgs arguments) => Faulted?.Invoke(this, arguments);

    private sealed record Session(Admission Admission, IStorageLink Link, long Began)
    {
        public bool IsSpent { get; set; }
    }
}
