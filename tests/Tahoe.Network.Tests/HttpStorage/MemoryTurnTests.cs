using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Time.Testing;
using Tahoe.Budgets;
using Tahoe.Core.Shares;
using Tahoe.Network.HttpStorage;

namespace Tahoe.Network.Tests.HttpStorage;

public sealed class MemoryTurnTests : IDisposable
{
    private const int Total = 1 << 20;

    private readonly FakeTimeProvider clock = new();
    private readonly MemoryBudget budget;

    public MemoryTurnTests() => budget = new(Total, clock);

    public void Dispose() => budget.Dispose();

    [Fact]
    public async Task A_request_gets_its_turn_when_the_one_before_has_done()
    {
        var first = await TakeAsync();
        var second = TakeAsync();
        clock.Advance(TimeSpan.FromSeconds(29));
        Assert.False(second.IsCompleted);

        first.Dispose();

        (await second).Dispose();
        Assert.Equal(Total, budget.FreeBytes);
    }

    [Fact]
    public async Task A_queue_that_stands_still_refuses_and_keeps_no_place()
    {
        using (await TakeAsync())
        {
            var waiting = TakeAsync();
            clock.Advance(TimeSpan.FromSeconds(30));

            await FailsAsync(StorageFailure.Unavailable, () => waiting);
            Assert.False(budget.IsContended);
        }

        Assert.Equal(Total, budget.FreeBytes);
    }

    private Task<MemoryTurn> TakeAsync() => MemoryTurn.TakeAsync(budget, Total, new DefaultHttpContext(), clock);
}
