using System.Text.Json;
using Tahoe.Storage.Instruments;

namespace Tahoe.Storage.Remote;

/// <summary>Counts and times attempts, as the store's bill counts them.</summary>
internal sealed class CountingStore(IObjectStore inner, TimeProvider clock) : StoreDecorator(inner)
{
    private readonly long[] forShares = new long[Enum.GetValues<RequestKind>().Length];

    /// <summary>One for each kind of request, in the order of <see cref="RequestKind"/>.</summary>
    public IReadOnlyList<OperationTimer> Timers { get; } =
        [.. Enum.GetNames<RequestKind>().Select(kind => new OperationTimer(JsonNamingPolicy.SnakeCaseLower.ConvertName(kind), clock))];

    /// <summary>Requests so far that concern shares, as opposed to the writer's lock and the marker.</summary>
    public long ForShares(RequestKind kind) => Volatile.Read(ref forShares[(int)kind]);

    protected override async Task<T> SendAsync<T>(StoreRequest request, Func<CancellationToken, Task<T>> send, CancellationToken cancellation)
    {
        if (ObjectKeys.IsShare(request.Key))
        {
            Interlocked.Increment(ref forShares[(int)request.Kind]);
        }

        // An attempt that is given up for taking too long ends as a cancellation, so that counts as a failure too.
        var timer = Timers[(int)request.Kind];
        var (started, failed) = (timer.Now, true);
        try
        {
            var result = await send(cancellation);
            failed = false;
            return result;
        }
        finally
        {
            timer.Record(timer.Now - started, failed);
        }
    }
}
