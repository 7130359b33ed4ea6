using System.CommandLine;
using System.Text.Json;
using Tahoe.Cli.Gateway;
using Tahoe.Cli.Invocation;
using Tahoe.Cli.Terminal;

namespace Tahoe.Cli.Status;

internal sealed class StatusCommand : GatewayCommand
{
    private const int NoDataExitCode = 2;
    private const int BarCells = 15;

    private readonly Option<bool> verbose;

    public StatusCommand()
        : base("status", "Show what the gateway is doing, and what it has done lately.") =>
        verbose = DeclareFlag("--verbose", "Include the operations on mutable files.", "-v");

    protected override async Task<int> RunAsync(ParseResult line, GatewayClient gateway, CancellationToken stopping)
    {
        _ = gateway.Address;
        JsonElement operations, statistics;
        try
        {
            operations = await gateway.JsonAsync(HttpMethod.Get, "status?t=json", "The gateway gave no status", stopping);
            statistics = await gateway.JsonAsync(HttpMethod.Get, "statistics?t=json", "The gateway gave no statistics", stopping);
        }
        catch (GatewayException error)
        {
            throw new CommandException(error.Message, NoDataExitCode);
        }

        var (output, counters) = (Output(line), statistics.GetProperty("counters"));
        output.WriteLine($"Statistics (for last {Amounts.Duration(statistics.GetProperty("stats").GetProperty("node.uptime").GetDouble())}):");
        foreach (var verb in new[] { "upload", "download" })
        {
            output.WriteLine($"{verb,10}ed {Amounts.Bytes(counters.Number($"{verb}er.bytes_{verb}ed") ?? 0)} in {counters.Number($"{verb}er.files_{verb}ed") ?? 0} files");
        }

        output.WriteLine();
        PrintActive(output, operations.Items("active"));
        PrintRecent(output, operations.Items("recent"), line.GetValue(verbose));
        return 0;
    }

    private static void PrintActive(TextWriter output, JsonElement[] active)
    {
        if (active is [])
        {
            output.WriteLine("No active operations.");
            return;
        }

        output.WriteLine($"Active operations:\n{Heading("progress", 22)}\n{Rule('╟', '╫', 22)}");
        Array.ForEach(active, operation => output.WriteLine(Row(operation, Progress(operation))));
        output.WriteLine(Rule('╙', '╨', 22));
    }

    private static void PrintRecent(TextWriter output, JsonElement[] recent, bool all)
    {
        var shown = Array.FindAll(recent, operation => all || operation.Text("type") is "upload" or "download");
        output.WriteLine($"{(recent is [] ? "No recent operations.\n" : "")}\nRecent operations:");
        if (all || shown is not [])
        {
            output.WriteLine(Heading("size", 10));
            Array.ForEach(shown, operation => output.WriteLine(Row(operation, $"{operation.Text("mode") ?? Amounts.Bytes(operation.Number("total-size")),-10}")));
            output.WriteLine(Rule('╙', '╨', 10));
        }

        if (shown.Length < recent.Length)
        {
            output.WriteLine($"   Skipped {recent.Length - shown.Length} non-upload/download operations; use --verbose to see");
        }
    }

    private static string Heading(string third, int width) => $"╓ type  ╥ {"storage index",-26} ╥ {third.PadRight(width)} ╥ status message";

    private static string Rule(char start, char joint, int width) => $"{start}─{string.Join($"─{joint}─", new[] { 5, 26, width, 20 }.Select(length => new string('─', length)))}";

    private static string Row(JsonElement operation, string third)
    {
        var type = operation.Text("type") switch
        {
            "upload" => " put ",
            "download" => " get ",
            "retrieve" => "retr ",
            "publish" => " pub ",
            "mapupdate" => "mapup",
            _ => " ??? ",
        };
        return $"║ {type} ║ {operation.Text("storage-index-string") ?? "None"} ║ {third} ║ {operation.Text("status")}";
    }

    private static string Progress(JsonElement operation)
    {
        var uploaded = (operation.Number("progress-hash") + operation.Number("progress-ciphertext") + operation.Number("progress-encode-push")) / 3;
        if ((uploaded ?? operation.Number("progress")) is not { } fraction)
        {
            return $"{"",BarCells} (???%)";
        }

        // Unicode's blocks run from the full one down to an eighth.
        var eighths = (int)(Math.Clamp(fraction, 0, 1) * BarCells * 8);
        var bar = new string('█', eighths / 8) + (eighths < BarCells * 8 ? $"{(char)('▏' - (eighths % 8))}" : "");
        return $"{bar,-BarCells} ({fraction * 100,3:F0}%)";
    }
}
