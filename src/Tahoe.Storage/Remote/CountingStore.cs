using System.Diagnostics.Metrics;

namespace Tahoe.Storage.Remote;

/// <summary>Counts attempts, as the store's bill does.</summary>
internal sealed class CountingStore(IObjectStore inner) : StoreDecorator(inner)
{
    private static readonly Counter<long> Requests =
        new Meter("Tahoe.Storage.Remote").CreateCounter<long>("tahoe.backend.requests", description: "Requests to a remote backend.");

    private readonly long[] forShares = new long[Enum.GetValues<RequestKind>().Length];

    /// <summary>Requests so far that concern shares, as opposed to the writer's lock and the marker.</summary>
    public long ForShares(RequestKind kind) => Volatile.Read(ref forShares[(int)kind]);

    protected override async Task<T> SendAsync<T>(StoreRequest request, Func<CancellationToken, Task<T>> send, CancellationToken cancellation)
    {
        if (ObjectKeys.IsShare(request.Key))
        {
            Interlocked.Increment(ref forShares[(int)request.Kind]);
        }

        var outcome = "failed";
        try
        {
            var result = await send(cancellation);
            outcome = "ok";
            return result;
        }
        finally
        {
            Requests.Add(1, new("kind", request.Kind.ToString()), new("outcome", outcome));
        }
    }
}
