using System.Buffers;
using System.Formats.Cbor;
using Microsoft.AspNetCore.Http;
using Microsoft.Net.Http.Headers;
using Tahoe.Budgets;
using Tahoe.Core.Limits;
using Tahoe.Core.Shares;
using Tahoe.Network.Listening;

namespace Tahoe.Network.HttpStorage;

/// <summary>Receives and sends a server's CBOR bodies. Large requests take turns, so that together they fit a fixed budget of memory.</summary>
internal sealed class CborBodies(TimeProvider clock) : IDisposable
{
    public const int MaxSmallRequestBytes = 64 * 1024;

    /// <summary>Clients send a whole mutable share in one request, so this also limits such a share.</summary>
    public static readonly int MaxSlotRequestBytes = Heap.Part(4, 1 << 30);

    private const int PooledBytes = 1024 * 1024;

    private readonly MemoryBudget budget = new(MaxSlotRequestBytes, clock);

    // Apart, or a request could wait for what it holds itself.
    private readonly MemoryBudget replies = new(Heap.Part(8, 256 << 20), clock);

    public static void RequireAcceptable(HttpRequest request)
    {
        if (request.Headers.Accept is not ([] or [StorageHttp.Cbor])
            && !request.GetTypedHeaders().Accept.Any(type => type.Quality != 0 && new MediaTypeHeaderValue(StorageHttp.Cbor).IsSubsetOf(type)))
        {
            throw new BadHttpRequestException($"Replies are {StorageHttp.Cbor}.", StatusCodes.Status406NotAcceptable);
        }
    }

    public static async Task SendAsync(HttpResponse response, byte[] body, int status = StatusCodes.Status200OK, MemoryTurn? turn = null)
    {
        response.StatusCode = status;
        response.ContentType = StorageHttp.Cbor;
        response.ContentLength = body.Length;
        for (var sent = 0; sent < body.Length && !response.HttpContext.RequestAborted.IsCancellationRequested; sent += MemoryTurn.StepBytes)
        {
            turn?.ExpectStep();
            await response.BodyWriter.WriteAsync(body.AsMemory(sent, Math.Min(MemoryTurn.StepBytes, body.Length - sent)));
        }
    }

    /// <returns>Null if the reply to this read vector will be small.</returns>
    public async Task<MemoryTurn?> TakeTurnToReplyAsync(HttpContext context, IReadOnlyList<ByteRange> reads) =>
        ReadVectors.MemoryFor(reads) is > 0 and var bytes ? await MemoryTurn.TakeAsync(replies, bytes, context, clock) : null;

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
        using var turn = room > MaxSmallRequestBytes ? await MemoryTurn.TakeAsync(budget, room, context, clock) : null;
        using var pooled = room <= PooledBytes ? MemoryPool<byte>.Shared.Rent(room) : null;
        var buffer = pooled?.Memory[..room] ?? GC.AllocateUninitializedArray<byte>(room);
        var length = await FillAsync(buffer, context, turn);
        return length > limit ? throw TooLarge(limit) : await use(CborFields.Decode(buffer[..length], read, StorageFailure.BadRequest));
    }

    public void Dispose()
    {
        budget.Dispose();
        replies.Dispose();
    }

    private static StorageServerException TooLarge(int limit) => new(StorageFailure.TooLarge, $"This request may hold at most {limit} bytes.");

    private static async Task<int> FillAsync(Memory<byte> buffer, HttpContext context, MemoryTurn? turn)
    {
        var filled = 0;
        for (var ended = false; !ended && filled < buffer.Length;)
        {
            turn?.ExpectStep();
            var step = Math.Min(MemoryTurn.StepBytes, buffer.Length - filled);
            var count = await context.Request.Body.ReadAtLeastAsync(buffer[filled..], step, throwOnEndOfStream: false, context.RequestAborted);
            (filled, ended) = (filled + count, count < step);
        }

        turn?.ExpectNothing();
        return filled;
    }
}
