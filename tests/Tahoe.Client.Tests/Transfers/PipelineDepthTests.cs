using Tahoe.Client.Transfers;

namespace Tahoe.Client.Tests.Transfers;

public sealed class PipelineDepthTests
{
    [Theory]
    [InlineData(0, 15, 3)]
    [InlineData(50, 20, 8)]
    [InlineData(300, 10, 12)]
    [InlineData(50, 2000, 2)]
    public void It_settles_at_twice_the_depth_that_fills_a_round_trip(int roundTripMs, int bottleneckMs, int expected)
    {
        var depth = new PipelineDepth();
        for (var step = 0; step < 100; step++)
        {
            var took = TimeSpan.FromMilliseconds(Math.Max(roundTripMs + bottleneckMs, depth.Steps * bottleneckMs));
            depth.Adjust(took, took);
        }

        Assert.Equal(expected, depth.Steps);
    }

    [Fact]
    public void It_does_not_run_far_ahead_of_a_slow_reader()
    {
        var depth = new PipelineDepth();
        for (var step = 0; step < 100; step++)
        {
            depth.Adjust(TimeSpan.FromMilliseconds(5), TimeSpan.FromMilliseconds(step < 50 ? 5 : depth.Steps * 40));
        }

        Assert.Equal(2, depth.Steps);
    }
}
