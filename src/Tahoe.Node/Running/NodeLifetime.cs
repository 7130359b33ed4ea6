namespace Tahoe.Node.Running;

/// <summary>Owns what a node has opened or started, and ends it all in the reverse order.</summary>
internal sealed class NodeLifetime : IAsyncDisposable
{
    private readonly Stack<Func<ValueTask>> endings = [];
    private readonly TaskCompletionSource failure = new(TaskCreationOptions.RunContinuationsAsynchronously);

    /// <summary>Faults when background work does. A node with a dead part stops, so that its supervisor restarts it whole.</summary>
    public Task Failure => failure.Task;

    public void AtStop(Func<ValueTask> ending) => endings.Push(ending);

    public T Own<T>(T resource)
        where T : IAsyncDisposable
    {
        AtStop(resource.DisposeAsync);
        return resource;
    }

    public T OwnDisposable<T>(T resource)
        where T : IDisposable
    {
        AtStop(() =>
        {
            resource.Dispose();
            return ValueTask.CompletedTask;
        });
        return resource;
    }

    /// <summary>Starts work that goes on until its token is cancelled.</summary>
    public void Run(Func<CancellationToken, Task> work)
    {
        var stopping = OwnDisposable(new CancellationTokenSource());
        var running = Task.Run(async () =>
        {
            try
            {
                await work(stopping.Token);
            }
            catch (Exception error) when (error is not OperationCanceledException || !stopping.IsCancellationRequested)
            {
                failure.TrySetException(error);
            }
        });
        AtStop(async () =>
        {
            await stopping.CancelAsync();
            await running.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        });
    }

    public async ValueTask DisposeAsync()
    {
        if (endings.TryPop(out var ending))
        {
            // One that fails must not keep the rest open.
            try
            {
                await ending();
            }
            finally
            {
                await DisposeAsync();
            }
        }
    }
}
