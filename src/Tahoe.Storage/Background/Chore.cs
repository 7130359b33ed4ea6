using Microsoft.Extensions.Logging;
using Tahoe.Core.Shares;

namespace Tahoe.Storage.Background;

/// <summary>Background work in bounded steps, each of which saves its position.</summary>
internal abstract class Chore(string name, TimeSpan rest, TimeProvider clock, ILogger logger)
{
    /// <returns>Whether there is more to do at once.</returns>
    public abstract Task<bool> StepAsync(CancellationToken cancellation);

    /// <summary>Takes steps until told to stop. An outage waits for a later try; a bug propagates.</summary>
    public async Task RunAsync(CancellationToken stopping)
    {
        string? lastProblem = null;
        while (true)
        {
            try
            {
                while (await StepAsync(stopping))
                {
                    stopping.ThrowIfCancellationRequested();
                }

                lastProblem = null;
            }
            catch (StorageServerException error)
            {
                if (error.Message != lastProblem)
                {
                    logger.ChorePaused(name, error);
                }

                await NoteProblemAsync(lastProblem = error.Message).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            }

            await Task.Delay(rest, clock, stopping);
        }
    }

    /// <summary>Shows the problem in the progress. This fails too if the database is the problem.</summary>
    protected abstract Task NoteProblemAsync(string problem);
}
