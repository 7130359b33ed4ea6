using Microsoft.AspNetCore.Connections.Features;
using Microsoft.AspNetCore.Http;
using Tahoe.Budgets;
using Tahoe.Core.Shares;

namespace Tahoe.Network.HttpStorage;

/// <summary>A request's part of a <see cref="MemoryBudget"/>. While others wait, a caller that has all but stopped is cut off.</summary>
internal sealed class MemoryTurn : IDisposable
{
    public const int StepBytes = 64 * 1024;

    private static readonly TimeSpan StepLimit = TimeSpan.FromSeconds(10);

    private readonly IDisposable grant;
    private readonly ITimer watch;

    private MemoryTurn(IDisposable grant, ITimer watch) => (this.grant, this.watch) = (grant, watch);

    public static async Task<MemoryTurn> TakeAsync(MemoryBudget budget, long bytes, HttpContext context, TimeProvider clock)
    {
        var grant = await budget.TakeAsync(bytes, context.RequestAborted)
            ?? throw new StorageServerException(StorageFailure.Unavailable, "The server is busy with other large requests.");
        var connection = context.Features.Get<IConnectionLifetimeFeature>();
        return new(grant, clock.CreateTimer(_ => (budget.IsContended ? connection : null)?.Abort(), null, Timeout.InfiniteTimeSpan, Timeout.InfiniteTimeSpan));
    }

    /// <summary>It is the caller's move, to send or to take the next <see cref="StepBytes"/>.</summary>
    public void ExpectStep() => watch.Change(StepLimit, StepLimit);

    public void ExpectNothing() => watch.Change(Timeout.InfiniteTimeSpan, Timeout.InfiniteTimeSpan);

    public void Dispose()
    {
        watch.Dispose();
        grant.Dispose();
    }
}
