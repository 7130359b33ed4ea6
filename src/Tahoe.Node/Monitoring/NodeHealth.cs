using System.Collections.Immutable;
using Microsoft.Extensions.Logging;

namespace Tahoe.Node.Monitoring;

/// <summary>Whether a node can do its work now. Parts add what that depends on.</summary>
internal sealed partial class NodeHealth(TimeProvider clock, ILogger log)
{
    private static readonly TimeSpan FreshFor = TimeSpan.FromSeconds(2);

    private volatile ImmutableList<Check> checks = [];
    private volatile string? transition = "starting";

    /// <param name="probe">Throws if the thing does not work.</param>
    public void Require(string name, Func<CancellationToken, Task> probe) => checks = checks.Add(new(name, new(
        async cancellation =>
        {
            await probe(cancellation);
            return true;
        },
        FreshFor,
        clock)));

    public void Started() => transition = null;

    public void Stopping() => transition = "stopping";

    /// <returns>What keeps the node from being ready, by name. The reasons go to the log, which fewer can read.</returns>
    public async Task<IReadOnlyList<string>> FindObstaclesAsync(CancellationToken cancellation) => transition is { } state
        ? [state]
        : [.. (await Task.WhenAll(checks.Select(check => TryAsync(check, cancellation)))).OfType<string>()];

    private async Task<string?> TryAsync(Check check, CancellationToken cancellation)
    {
        try
        {
            await check.Reading.GetAsync(cancellation);
            check.Failing = false;
            return null;
        }
        catch (Exception error) when (!cancellation.IsCancellationRequested)
        {
            if (!check.Failing)
            {
                LogNotReady(log, check.Name, error.Message);
            }

            check.Failing = true;
            return check.Name;
        }
    }

    [LoggerMessage(LogLevel.Warning, "Not ready, because the {Check} fails: {Reason}")]
    private static partial void LogNotReady(ILogger log, string check, string reason);

    private sealed record Check(string Name, SharedReading<bool> Reading)
    {
        public bool Failing { get; set; }
    }
}
