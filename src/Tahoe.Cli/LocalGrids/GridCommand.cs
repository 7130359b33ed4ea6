using System.CommandLine;
using Tahoe.Cli.Gateway;
using Tahoe.Cli.Invocation;

namespace Tahoe.Cli.LocalGrids;

internal sealed class GridCommand : TahoeCommand
{
    private const int SampleBytes = 100_000;

    private readonly Argument<string> directory;

    public GridCommand()
        : base("grid", "Run a whole grid on this machine: an introducer, ten servers and a gateway.") =>
        directory = Declare(new Argument<string>("DIR") { Description = "Where the grid is kept. It is created on first use." });

    protected override async Task<int> RunAsync(ParseResult line, CancellationToken stopping)
    {
        var output = Output(line);
        try
        {
            await using var grid = new LocalGrid(line.GetRequiredValue(directory), TimeProvider.System);
            output.WriteLine($"Starting an introducer, {LocalGrid.ServerCount} servers and a gateway in {grid.Root}");
            var address = await grid.StartAsync(stopping);
            await StoreAndFetchAsync(address, stopping);

            var tahoe = $"{ForShell(Environment.ProcessPath!)} -d {ForShell(grid.GatewayDirectory)}";
            output.WriteLine($"""
                Stored a file of {SampleBytes} bytes and fetched it back.

                The gateway is at {address}
                Try, in another terminal:

                  cap=$(echo 'This sentence is long enough to be spread over all ten servers.' | {tahoe} put)
                  {tahoe} get "$cap"
                  curl "{address}uri/$cap"
                  curl "{address}?t=json"

                Ctrl-C stops the grid. Its files are kept.
                """);
            await grid.WatchAsync(stopping);
        }
        catch (Exception) when (stopping.IsCancellationRequested)
        {
            // Ctrl-C reaches the nodes too, so whatever was under way may fail in any manner.
        }

        return 0;
    }

    private static async Task StoreAndFetchAsync(Uri address, CancellationToken stopping)
    {
        // The same bytes at every start, so that the grid keeps one sample and no more.
        var sample = Enumerable.Range(0, SampleBytes).Select(position => (byte)(position % 251)).ToArray();
        using var gateway = new GatewayClient(address);
        using var stored = await gateway.SendAsync(HttpMethod.Put, "uri", new ByteArrayContent(sample), "The grid could not store a file", stopping);
        var place = new RemotePath((await stored.Content.ReadAsStringAsync(stopping)).Trim());
        using var fetched = await gateway.SendAsync(HttpMethod.Get, place.Target, body: null, "The grid could not fetch a file", stopping);
        if (!(await fetched.Content.ReadAsByteArrayAsync(stopping)).SequenceEqual(sample))
        {
            throw new CommandException("The grid returned other bytes than it was given.");
        }
    }

    private static string ForShell(string path)
    {
        var relative = Path.GetRelativePath(Environment.CurrentDirectory, path);
        var shown = relative.StartsWith("..", StringComparison.Ordinal) ? path : Path.Join(".", relative);
        return shown.All(letter => char.IsLetterOrDigit(letter) || letter is '/' or '.' or '-' or '_') ? shown : $"'{shown.Replace("'", @"'\''")}'";
    }
}
