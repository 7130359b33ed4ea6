using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.Extensions.Time.Testing;
using Tahoe.Network.Control;

namespace Tahoe.Network.Tests.Control;

public sealed class StrangerGateTests
{
    [Fact]
    public async Task Calls_that_never_finish_are_bounded_in_number_and_in_time()
    {
        var clock = new FakeTimeProvider();
        var gate = new StrangerGate(clock);
        async Task<int> CallAsync(bool stalls)
        {
            var (context, lifetime) = (new DefaultHttpContext(), new Lifetime());
            context.Features.Set<IHttpRequestLifetimeFeature>(lifetime);
            await gate.PassAsync(context, _ => stalls ? lifetime.Aborted.Task : Task.CompletedTask);
            return context.Response.StatusCode;
        }

        var stalled = Enumerable.Range(0, StrangerGate.MaxCalls).Select(_ => CallAsync(stalls: true)).ToList();
        Assert.Equal(StatusCodes.Status503ServiceUnavailable, await CallAsync(stalls: false));
        clock.Advance(StrangerGate.LongestCall);
        await Task.WhenAll(stalled).WaitAsync(TimeSpan.FromMinutes(3), TestContext.Current.CancellationToken);

        Assert.Equal(StatusCodes.Status200OK, await CallAsync(stalls: false));
    }

    private sealed class Lifetime : IHttpRequestLifetimeFeature
    {
        public TaskCompletionSource Aborted { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public CancellationToken RequestAborted { get; set; }

        public void Abort() => Aborted.SetResult();
    }
}
