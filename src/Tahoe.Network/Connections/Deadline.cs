namespace Tahoe.Network.Connections;

/// <summary>A token that is cancelled with the caller's, or when time runs out.</summary>
internal sealed class Deadline : IDisposable
{
    private readonly TimeSpan limit;
    private readonly CancellationTokenSource source;
    private readonly CancellationTokenRegistration link;

    public Deadline(TimeSpan limit, TimeProvider clock, CancellationToken cancellation)
    {
        this.limit = limit;
        source = new(limit, clock);
        link = Follow(cancellation);
    }

    public CancellationToken Token => source.Token;

    /// <summary>Starts the time afresh, after progress.</summary>
    public void Renew() => source.CancelAfter(limit);

    /// <summary>Starts the time afresh, for one step that has a limit of its own.</summary>
    public void Renew(TimeSpan stepLimit) => source.CancelAfter(stepLimit);

    public void Suspend() => source.CancelAfter(Timeout.InfiniteTimeSpan);

    public CancellationTokenRegistration Follow(CancellationToken cancellation) =>
        cancellation.UnsafeRegister(static source => ((CancellationTokenSource)source!).Cancel(), source);

    public void Dispose()
    {
        link.Dispose();
        source.Dispose();
    }
}
