namespace Tahoe.Grid.Tests.Commands;

public sealed class BackgroundCommandTests : GridTest
{
    [Fact]
    public async Task A_node_is_started_restarted_and_stopped()
    {
        var node = await Grid.CreateClientAsync();
        try
        {
            Assert.Equal($"STARTING '{node.Root}'\nNode has started successfully\n", (await node.CommandAsync(["start"])).Succeeded().Output);
            Assert.Equal("a"u8.ToArray(), await node.GetAsync("URI:LIT:me"));
            (await node.CommandAsync(["start"])).FailedWith("already running");

            var first = node.Read("running.process").Split(' ')[0];
            Assert.Contains($"process {first} is dead", (await node.CommandAsync(["restart"])).Succeeded().Output);
            Assert.Equal("a"u8.ToArray(), await node.GetAsync("URI:LIT:me"));
            Assert.Contains("client running", node.Read("logs/twistd.log"));
        }
        finally
        {
            await node.CommandAsync(["stop"]);
        }

        Assert.False(Ports.IsListening(node.WebAddress.Port));
        (await node.CommandAsync(["stop"])).FailedWith("is not running", exitCode: 2);
    }

    [Fact]
    public async Task A_node_that_cannot_start_says_why()
    {
        var node = (await Grid.CreateClientAsync()).Configure("client", "shares.needed", "many");

        var result = await node.CommandAsync(["start"]);

        Assert.Equal(1, result.ExitCode);
        Assert.Contains("shares.needed", result.Errors);
    }
}
