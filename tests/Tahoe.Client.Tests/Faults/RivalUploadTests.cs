using Tahoe.Client.Tests.Harness;
using Tahoe.Client.Tests.Simulation;
using Tahoe.Core.Secrets;

namespace Tahoe.Client.Tests.Faults;

[Collection(nameof(SimulationTests))]
public class RivalUploadTests
{
    private static readonly byte[] Content = Sample.Bytes(5000);
    private static readonly EncodingParameters Encoding = new(2, 1, 4);

    [Theory]
    [InlineData(false, 4)]
    [InlineData(true, 8)]
    public async Task An_upload_waits_for_another_gateways_upload_of_the_file_and_uses_or_replaces_it(bool rivalFails, int writes)
    {
        await using var grid = await TestGrid.StartAsync(1);
        var (server, held) = (grid.Servers[0], new TaskCompletionSource());
        var (cap, _) = await TestGrid.EncodeAsync(Content, 2, 4);
        var rivalEnds = grid.Clock.GetUtcNow().AddSeconds(20);
        server.Before = async call =>
        {
            if (call.Verb == "write" && grid.Clock.GetUtcNow() < rivalEnds)
            {
                held.TrySetResult();
                await Task.Delay(rivalEnds - grid.Clock.GetUtcNow(), grid.Clock);
                Assert.True(!rivalFails, "The rival's gateway breaks down.");
            }
        };

        var rival = Record.ExceptionAsync(() => grid.Client(Encoding).UploadAsync(new MemoryStream(Content), TestGrid.Cancellation)).AsTask();
        await held.Task;
        Assert.Null(await UploadAsync(grid));

        Assert.Equal(rivalFails, await rival is not null);
        Assert.Equal(writes, grid.Count("write"));
        Assert.Equal(Content, await grid.DownloadAsync(cap));
    }

    [Fact]
    public async Task Places_that_are_never_given_up_are_named_as_the_cause()
    {
        await using var grid = await TestGrid.StartAsync(1);
        var ((cap, shares), secret) = (await TestGrid.EncodeAsync(Content, 2, 4), Secret.Random());
        await grid.Servers[0].Real.AllocateAsync(cap.Index!.Value, new HashSet<int> { 0, 1, 2, 3 }, shares[0].Length, secret, new(secret, secret), TestGrid.Cancellation);

        Assert.StartsWith("Another upload of this file", Assert.IsType<UploadUnhappyException>(await UploadAsync(grid)).Message);
    }

    [Fact]
    public async Task A_server_that_has_filled_up_is_not_waited_for()
    {
        await using var grid = await TestGrid.StartAsync(0);
        await grid.AddAsync(1, new() { MaxSpace = 4000 });

        Assert.StartsWith("The servers took only 1", Assert.IsType<UploadUnhappyException>(await UploadAsync(grid)).Message);
        Assert.Equal(grid.Clock.Start, grid.Clock.GetUtcNow());
    }

    private static Task<Exception?> UploadAsync(TestGrid grid)
    {
        var client = grid.OtherGateway(Encoding);
        return SimulatedTime.UseAsync(grid.Clock, time => Record.Exception(() => time.Run(() => client.UploadAsync(new MemoryStream(Content), default))));
    }
}
