using Microsoft.AspNetCore.Http;

namespace Tahoe.Network.Control;

/// <summary>Bounds the memory that callers can hold in a service whose swissnum is no secret.</summary>
internal sealed class StrangerGate(TimeProvider clock)
{
    public const int MaxMessageBytes = 64 * 1024;
    public const int MaxCalls = 256;

    public static readonly TimeSpan LongestCall = TimeSpan.FromSeconds(30);

    private int calls;

    /// <summary>Decides before any of the body is read.</summary>
    public async Task PassAsync(HttpContext context, RequestDelegate next)
    {
        try
        {
            if (Interlocked.Increment(ref calls) > MaxCalls)
            {
                context.Response.StatusCode = StatusCodes.Status503ServiceUnavailable;
                return;
            }

            // gRPC waits for a message without a token, so only an abort ends the wait.
            await using var deadline = clock.CreateTimer(_ => context.Abort(), null, LongestCall, Timeout.InfiniteTimeSpan);
            await next(context);
        }
        finally
        {
            Interlocked.Decrement(ref calls);
        }
    }
}
