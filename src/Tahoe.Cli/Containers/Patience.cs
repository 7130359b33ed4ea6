using Tahoe.Cli.Invocation;

namespace Tahoe.Cli.Containers;

/// <summary>Containers start in any order, so what one needs of another may come late.</summary>
internal static class Patience
{
    private static readonly TimeSpan Pause = TimeSpan.FromMilliseconds(500);

    /// <exception cref="CommandException">That of the last attempt, once <paramref name="limit"/> has passed.</exception>
    public static async Task RepeatAsync(TimeSpan limit, Func<Task> attempt, CancellationToken stopping)
    {
        var clock = TimeProvider.System;
        var started = clock.GetTimestamp();
        while (true)
        {
            try
            {
                await attempt();
                return;
            }
            catch (CommandException) when (clock.GetElapsedTime(started) < limit)
            {
                await Task.Delay(Pause, clock, stopping);
            }
        }
    }
}
