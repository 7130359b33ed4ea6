using System.Buffers;
using System.Formats.Cbor;
using System.Threading.RateLimiting;
using Microsoft.AspNetCore.Http;
using Microsoft.Net.Http.Headers;
using Tahoe.Core.Shares;
using Tahoe.Network.Connections;

namespace Tahoe.Network.HttpStorage;

/// <summary>Receives and sends a server's CBOR bodies. Large requests take turns, so that together they fit a fixed budget of memory.</summary>
internal sealed class CborBodies(TimeProvider clock) : IDisposable
{
    public const int MaxSmallRequestBytes = 64 * 1024;

    /// <summary>Clients send a whole mutable share in one request, so this also limits such a share.</summary>
    public const int MaxSlotRequestBytes = 1024 * 1024 * 1024;

    private const int PooledBytes = 1024 * 1024;
    private static readonly TimeSpan TurnLimit = TimeSpan.FromSeconds(30);

    private readonly ConcurrencyLimiter budget = new(new() { PermitLimit = MaxSlotRequestBytes, QueueLimit = MaxSlotRequestBytes });

    public static void RequireAcceptable(HttpRequest request)
    {
        if (request.Headers.Accept is not ([] or [StorageHttp.Cbor])
            && !request.GetTypedHeaders().Accept.Any(type => type.Quality != 0 && new MediaTypeHeaderValue(StorageHttp.Cbor).IsSubsetOf(type)))
        {
            throw new BadHttpRequestException($"Replies are {StorageHttp.Cbor}.", StatusCodes.Status406NotAcceptable);
        }
    }

    public static async Task SendAsync(HttpResponse response, byte[] body, int status = StatusCodes.Status200OK)
    {
        response.StatusCode = status;
        response.ContentType = StorageHttp.Cbor;
        response.ContentLength = body.Length;
        await response.BodyWriter.WriteAsync(body);
    }

    /// <param name="use">May refer to the body's memory until it ends.</param>
    public async Task<TResult> UseAsync<TMessage, TResult>(HttpContext context, int limit, Func<CborReader, TMessage> read, Func<TMessage, Task<TResult>> use)
    {
        var request = context.Request;
        if (request.ContentType is { } type && !type.Split(';')[0].Trim().Equals(StorageHttp.Cbor, StringComparison.OrdinalIgnoreCase))
        {
            throw new BadHttpRequestException($"Requests are {StorageHttp.Cbor}.", StatusCodes.Status415UnsupportedMediaType);
        }

        // A body that does not state its length cannot be budgeted for, so it must be a modest one.
        limit = request.ContentLength is null ? Math.Min(limit, PooledBytes) : limit;
        var room = request.ContentLength > limit ? throw TooLarge(limit) : (int?)request.ContentLength ?? limit + 1;
        using var turn = room > MaxSmallRequestBytes ? await TakeTurnAsync(room, context.RequestAborted) : null;
        using var pooled = room <= PooledBytes ? MemoryPool<byte>.Shared.Rent(room) : null;
        var buffer = pooled?.Memory[..room] ?? GC.AllocateUninitializedArray<byte>(room);
        var length = await request.Body.ReadAtLeastAsync(buffer, room, throwOnEndOfStream: false, context.RequestAborted);
        return length > limit ? throw TooLarge(limit) : await use(CborFields.Decode(buffer[..length], read, StorageFailure.BadRequest));
    }

    public void Dispose() => budget.Dispose();

    private static StorageServerException TooLarge(int limit) => new(StorageFailure.TooLarge, $"This request may hold at most {limit} bytes.");

    private static StorageServerException Busy() => new(StorageFailure.Unavailable, "The server is busy with other large requests.");

    private async Task<RateLimitLease> TakeTurnAsync(int bytes, CancellationToken cancellation)
    {
        using var deadline = new Deadline(TurnLimit, clock, cancellation);
        try
        {
            return await budget.AcquireAsync(bytes, deadline.Token) is { IsAcquired: true } turn ? turn : throw Busy();
        }
        catch (OperationCanceledException) when (!cancellation.IsCancellationRequested)
        {
            throw Busy();
        }
    }
}
