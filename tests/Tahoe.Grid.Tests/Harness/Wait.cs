using System.Diagnostics;

namespace Tahoe.Grid.Tests.Harness;

internal static class Wait
{
    /// <summary>Generous, since the machine may be busy. Only a failing test waits this long.</summary>
    public static readonly TimeSpan Limit = TimeSpan.FromMinutes(3);

    public static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    public static Task UntilAsync(string what, Func<bool> condition) => UntilAsync(what, () => Task.FromResult(condition()));

    public static async Task UntilAsync(string what, Func<Task<bool>> condition)
    {
        var started = Stopwatch.GetTimestamp();
        while (!await condition())
        {
            Assert.True(Stopwatch.GetElapsedTime(started) < Limit, $"Waited in vain for {what}.");
            await Task.Delay(50, Cancellation);
        }
    }
}
