using Tahoe.Core.Mutable;

namespace Tahoe.Client.Mutable.Keys;

/// <summary>Makes keys in this process, off the thread pool, and leaves one core for requests.</summary>
public sealed class LocalKeySource : ISigningKeySource
{
    private static readonly SemaphoreSlim Cores = new(Math.Max(1, Environment.ProcessorCount - 1));

    public async Task<SigningKey> NextAsync(CancellationToken cancellation)
    {
        await Cores.WaitAsync(cancellation);
        try
        {
            return await Task.Factory.StartNew(
                SigningKey.Generate, cancellation, TaskCreationOptions.LongRunning | TaskCreationOptions.RunContinuationsAsynchronously, TaskScheduler.Default);
        }
        finally
        {
            Cores.Release();
        }
    }
}
