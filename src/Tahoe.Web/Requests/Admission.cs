using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;
using Tahoe.Budgets;
using Tahoe.Core.Limits;
using Tahoe.Web.Errors;

namespace Tahoe.Web.Requests;

/// <summary>Lets in as many requests as memory allows. The others wait their turn.</summary>
internal sealed class Admission(TimeProvider clock) : IDisposable
{
    // What one transfer holds when it does not work ahead.
    private const int UsualBytes = 6 << 20;
    private const int LargeUploadBytes = 20 << 20;
    private const int FirstBytes = 16 * 1024;
    private static readonly long TotalBytes = Heap.Size / 2;

    private readonly MemoryBudget budget = new(TotalBytes, clock);

    public static bool HasBody(HttpContext context) => context.Features.Get<IHttpRequestBodyDetectionFeature>()?.CanHaveBody == true;

    public async ValueTask<IDisposable> EnterAsync(HttpContext context)
    {
        var hasBody = HasBody(context);
        if (hasBody && budget.FreeBytes < TotalBytes * 3 / 4)
        {
            // Otherwise senders that merely trickle could take every place.
            var start = (await context.Request.BodyReader.ReadAtLeastAsync(FirstBytes, context.RequestAborted)).Buffer.Start;
            context.Request.BodyReader.AdvanceTo(start);
        }

        return await TakeAsync(hasBody && context.Request.ContentLength is null or > 1 << 20 ? LargeUploadBytes : UsualBytes, context.RequestAborted);
    }

    public async ValueTask<IDisposable> TakeAsync(long bytes, CancellationToken cancellation) => await budget.TakeAsync(bytes, cancellation)
        ?? throw new WebError(StatusCodes.Status503ServiceUnavailable, "The gateway is busy with as many requests as its memory allows. Try again.");

    public void Dispose() => budget.Dispose();
}
