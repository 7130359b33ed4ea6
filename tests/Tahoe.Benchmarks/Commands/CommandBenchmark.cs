namespace Tahoe.Benchmarks.Commands;

/// <summary>A whole `tahoe ls`, from start to exit; with TAHOE_PEER set, Python Tahoe's in turn, against the same gateway.</summary>
public class CommandBenchmark : GridTest
{
    private const int Rounds = 9;

    [Fact]
    public async Task Listing()
    {
        var gateway = await Grid.StartClientAsync(await Grid.StartServersAsync(2));
        (await gateway.CommandAsync(["create-alias", "tahoe"])).Succeeded();
        (await gateway.CommandAsync(["put", "-", "file"])).Succeeded();
        TahoeProgram[] programs = string.IsNullOrEmpty(Environment.GetEnvironmentVariable("TAHOE_PEER")) ? [TahoeProgram.Ours] : [TahoeProgram.Ours, TahoeProgram.Peer];
        var milliseconds = programs.ToDictionary(program => program, _ => new List<double>());
        foreach (var program in Enumerable.Repeat(programs, Rounds).SelectMany(round => round))
        {
            var (seconds, result) = await Figures.TimeAsync(() => program.RunAsync(["-d", gateway.Root, "ls"]));
            Assert.Equal("file\n", result.Output);
            milliseconds[program].Add(seconds * 1000);
        }

        Figures.Heading($"The command line, median of {Rounds} runs");
        Figures.Print("tahoe ls", Figures.Median(milliseconds[programs[0]]), "ms", programs is [_, var peer] ? ("Python Tahoe", Figures.Median(milliseconds[peer])) : null);
    }
}
