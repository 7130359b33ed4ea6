using System.Net;
using Tahoe.Core.Addresses;
using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Network.Connections;
using Tahoe.Network.Servers;
using static Tahoe.Network.HttpStorage.StorageHttp;

namespace Tahoe.Network.HttpStorage;

/// <summary>The client's end of the HTTP Storage Node Protocol, for one NURL. Calls may overlap.</summary>
public sealed class HttpStorageClient : IStorageLink
{
    private const int MaxSmallReplyBytes = 64 * 1024;
    private const int MaxGapsReplyBytes = 4 * 1024 * 1024;
    private const int MaxSlotReplyBytes = 256 * 1024 * 1024;

    private readonly Nurl nurl;
    private readonly StorageTransport transport;

    public HttpStorageClient(Nurl nurl, IDialer dialer, TimeProvider clock)
        : this(nurl, tubId: null, dialer, clock)
    {
    }

    /// <param name="tubId">If given, the server's certificate must match this as well as the NURL's pin.</param>
    internal HttpStorageClient(Nurl nurl, TubId? tubId, IDialer dialer, TimeProvider clock)
    {
        this.nurl = nurl;
        transport = new(nurl, tubId, dialer, clock, () => Faulted?.Invoke(this, EventArgs.Empty));
    }

    public event EventHandler? Faulted;

    public Task<ServerVersion> GetVersionAsync(CancellationToken cancellation) =>
        transport.CallAsync(new(HttpMethod.Get, "version"), static reply => reply.DecodeAsync(MaxSmallReplyBytes, CborReplies.ReadVersion), cancellation);

    public Task<IReadOnlySet<int>> ListSharesAsync(ShareKind kind, StorageIndex index, CancellationToken cancellation) =>
        transport.CallAsync(
            new(HttpMethod.Get, $"{NameOf(kind)}/{index}/shares"), static reply => reply.DecodeAsync(MaxSmallReplyBytes, CborReplies.ReadShares), cancellation);

    public Task<ShareRead?> OpenReadAsync(ShareKind kind, ShareId share, long offset, long length, CancellationToken cancellation)
    {
        if (offset < 0 || length < 0)
        {
            return Refuse<ShareRead?>("A read needs an offset and a length of 0 or more.");
        }

        // HTTP cannot ask for no bytes, so an empty read asks for one to learn whether the share exists.
        offset = Math.Min(offset, long.MaxValue - 1);
        var asked = new ByteRange(offset, Math.Clamp(length, 1, long.MaxValue - offset));
        return transport.CallAsync(new(HttpMethod.Get, $"{NameOf(kind)}/{share}") { Range = asked }, InterpretAsync, cancellation);

        async Task<ShareRead?> InterpretAsync(StorageReply reply)
        {
            var content = reply.Response.Content;
            var available = reply.Status switch
            {
                HttpStatusCode.NotFound => (long?)null,
                HttpStatusCode.NoContent => 0,
                HttpStatusCode.PartialContent =>
                    content.Headers.ContentRange is { From: { } first, To: { } last } && first == asked.Offset && last < asked.End
                    && (content.Headers.ContentLength ?? last + 1 - first) == last + 1 - first
                        ? Math.Min(last + 1 - first, length)
                        : throw StorageReply.Violation("its range is not the one asked for"),
                _ => throw await reply.FailureAsync(),
            };
            return available is { } count ? new(count, new ShareStream(reply.Response, await content.ReadAsStreamAsync(cancellation), count, transport)) : null;
        }
    }

    public Task<Allocation> AllocateAsync(
        StorageIndex index, IReadOnlySet<int> shares, long size, Secret uploadSecret, LeaseSecrets lease, CancellationToken cancellation) =>
        transport.CallAsync(
            new(HttpMethod.Post, $"{Immutable}/{index}") { Secrets = [.. Named(lease), (UploadSecret, uploadSecret)], Cbor = [CborRequests.EncodeAllocation(shares, size)] },
            async reply => await reply.DecodeAsync(MaxSmallReplyBytes, CborReplies.ReadAllocation) is var allocation && allocation.Allocated.IsSubsetOf(shares)
                ? allocation
                : throw StorageReply.Violation("it allocates shares that were not asked for"),
            cancellation);

    public Task<WriteResult> WriteAsync(ShareId share, Secret uploadSecret, long offset, ReadOnlyMemory<byte> data, CancellationToken cancellation)
    {
        if (data.IsEmpty || offset < 0 || offset > long.MaxValue - data.Length)
        {
            return Refuse<WriteResult>("A write needs at least one byte and an offset of 0 or more.");
        }

        return transport.CallAsync(
            new(HttpMethod.Patch, $"{Immutable}/{share}") { Secrets = [(UploadSecret, uploadSecret)], Data = (offset, data) },
            static async reply => reply.Status switch
            {
                HttpStatusCode.Conflict => new WriteResult(WriteOutcome.Conflict, []),
                HttpStatusCode.RequestedRangeNotSatisfiable => new(WriteOutcome.BeyondAllocation, []),
                HttpStatusCode.NotFound => new(WriteOutcome.NoSuchUpload, []),
                _ when await reply.RefusesSecretAsync() => new(WriteOutcome.WrongSecret, []),
                _ => new(
                    reply.Status == HttpStatusCode.Created ? WriteOutcome.Complete : WriteOutcome.Partial,
                    await reply.DecodeAsync(MaxGapsReplyBytes, CborReplies.ReadRequired)),
            },
            cancellation);
    }

    public Task<AbortOutcome> AbortAsync(ShareId share, Secret uploadSecret, CancellationToken cancellation) =>
        transport.CallAsync(
            new(HttpMethod.Put, $"{Immutable}/{share}/abort") { Secrets = [(UploadSecret, uploadSecret)] },
            static async reply => reply.Status switch
            {
                HttpStatusCode.OK => AbortOutcome.Aborted,
                HttpStatusCode.MethodNotAllowed => AbortOutcome.AlreadyComplete,
                HttpStatusCode.NotFound => AbortOutcome.NoSuchUpload,
                _ when await reply.RefusesSecretAsync() => AbortOutcome.WrongSecret,
                _ => throw await reply.FailureAsync(),
            },
            cancellation);

    public async Task<SlotResult> ReadTestWriteAsync(
        StorageIndex index,
        Secret writeEnabler,
        LeaseSecrets lease,
        IReadOnlyDictionary<int, ShareChange> changes,
        IReadOnlyList<ByteRange> reads,
        CancellationToken cancellation)
    {
        var request = new StorageRequest(HttpMethod.Post, $"{Mutable}/{index}/read-test-write")
        {
            Secrets = [.. Named(lease), (WriteEnabler, writeEnabler)],
            Cbor = CborRequests.EncodeSlotChanges(changes, reads),
        };
        return await transport.CallAsync(request, InterpretAsync, cancellation);

        async Task<SlotResult> InterpretAsync(StorageReply reply)
        {
            if (await reply.RefusesSecretAsync())
            {
                return new(SlotOutcome.WrongWriteEnabler, new Dictionary<int, IReadOnlyList<ReadOnlyMemory<byte>>>());
            }

            var mostAsked = CborFields.MaxShares * reads.Sum(range => Math.Clamp(range.Length, 0, MaxSlotReplyBytes));
            var result = await reply.DecodeAsync(Math.Min(mostAsked, MaxSlotReplyBytes) + (2 * MaxSmallReplyBytes), reader => CborReplies.ReadSlotResult(reader, reads));

            // A repeated request may have failed its test against its own first copy, which is no proof of another writer.
            return reply.Repeated && result.Outcome == SlotOutcome.TestFailed
                ? throw new StorageServerException(StorageFailure.Unavailable, "The connection was lost, and the write may or may not have happened.")
                : result;
        }
    }

    public Task<bool> AddLeaseAsync(StorageIndex index, LeaseSecrets lease, CancellationToken cancellation) =>
        transport.CallAsync(new(HttpMethod.Put, $"lease/{index}") { Secrets = Named(lease) }, FoundAsync, cancellation);

    public Task<bool> AdviseCorruptAsync(ShareKind kind, ShareId share, string reason, CancellationToken cancellation) =>
        transport.CallAsync(new(HttpMethod.Post, $"{NameOf(kind)}/{share}/corrupt") { Cbor = [CborRequests.EncodeAdvisory(reason)] }, FoundAsync, cancellation);

    public void Dispose() => transport.Dispose();

    public override string ToString() => $"{nurl.Hint} via HTTPS";

    private static (string, Secret)[] Named(LeaseSecrets lease) => [(RenewSecret, lease.Renew), (CancelSecret, lease.Cancel)];

    private static Task<T> Refuse<T>(string reason) => Task.FromException<T>(new StorageServerException(StorageFailure.BadRequest, reason));

    private static async Task<bool> FoundAsync(StorageReply reply) => reply.Status switch
    {
        HttpStatusCode.OK or HttpStatusCode.NoContent => true,
        HttpStatusCode.NotFound => false,
        _ => throw await reply.FailureAsync(),
    };
}
