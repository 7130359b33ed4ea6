using System.CommandLine;
using System.Text.Json;
using Tahoe.Cli.Gateway;
using Tahoe.Cli.Terminal;

namespace Tahoe.Cli.Checking;

internal sealed class StatsCommand : GatewayCommand
{
    private const int LongestPauseMilliseconds = 5000;

    private readonly Argument<string?> path;
    private readonly Option<bool> raw;

    public StatsCommand()
        : base("stats", "Count and measure everything that a directory leads to.")
    {
        path = DeclareOptional("PATH", "Where to start [default: tahoe:].");
        raw = DeclareFlag("--raw", "Print the gateway's JSON.", "-r");
    }

    private static string[] Totals =>
    [
        "count-immutable-files", "count-mutable-files", "count-literal-files", "count-files", "count-directories",
        "size-immutable-files", "size-mutable-files", "size-literal-files", "size-directories", "largest-directory", "largest-immutable-file",
    ];

    protected override async Task<int> RunAsync(ParseResult line, GatewayClient gateway, CancellationToken stopping)
    {
        // Whoever knows the handle can read the result, so it must not be guessable.
        var handle = System.Security.Cryptography.RandomNumberGenerator.GetHexString(32, lowercase: true);
        try
        {
            await gateway.TextAsync(HttpMethod.Post, $"{Resolve(line, line.GetValue(path)).Target}?t=start-deep-stats&ophandle={handle}", body: null, "Error", stopping);
        }
        catch (GatewayException error) when ((int?)error.Status is 302 or 303)
        {
            // The redirection to the operation's page says that it has started.
        }

        for (var pause = 10; ; pause = Math.Min(pause * 3 / 2, LongestPauseMilliseconds))
        {
            await Task.Delay(TimeSpan.FromMilliseconds(pause), TimeProvider.System, stopping);
            var answer = await gateway.TextAsync(HttpMethod.Get, $"operations/{handle}?t=status&output=JSON&release-after-complete=true", body: null, "Error", stopping);
            if (GatewayClient.Parse(answer) is var stats && stats.GetProperty("finished").GetBoolean())
            {
                Output(line).WriteLine(line.GetValue(raw) ? answer : string.Join('\n', Describe(stats)));
                return 0;
            }
        }
    }

    private static IEnumerable<string> Describe(JsonElement stats)
    {
        yield return "Counts and Total Sizes:";
        foreach (var name in Totals)
        {
            if ((long?)stats.Number(name) is { } value)
            {
                yield return $"{name,22}: {value}{(value > 1000 && !name.StartsWith("count-", StringComparison.Ordinal) ? Rounded(value) : "")}";
            }
        }

        var bins = Array.ConvertAll(stats.Items("size-files-histogram"), bin => (Least: bin[0].GetInt64(), Most: bin[1].GetInt64(), Count: $"{bin[2]}"));
        if (bins is [])
        {
            yield break;
        }

        yield return "Size Histogram:";
        var (sizeWidth, countWidth) = ($"{bins.Max(bin => bin.Most)}".Length, bins.Max(bin => bin.Count.Length));
        foreach (var (position, (least, most, count)) in bins.Index())
        {
            if (position > 0 && least != bins[position - 1].Most + 1)
            {
                yield return "...".PadLeft(sizeWidth + 2);
            }

            yield return $"{$"{least}".PadLeft(sizeWidth)}-{$"{most}".PadRight(sizeWidth)} : {count.PadRight(countWidth)}{Rounded(most)}";
        }
    }

    private static string Rounded(long bytes) => $"    ({Amounts.Bytes(bytes)}, {Amounts.Bytes(bytes, binary: true)})";
}
