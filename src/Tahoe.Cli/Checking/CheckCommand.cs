using System.CommandLine;
using Tahoe.Cli.Gateway;

namespace Tahoe.Cli.Checking;

internal sealed class CheckCommand() : CheckingCommand("check", "Count the shares of a file or directory, and perhaps verify and repair them.")
{
    protected override async Task CheckAsync(ParseResult line, GatewayClient gateway, RemotePath place, string options, CancellationToken stopping)
    {
        var answer = await gateway.TextAsync(HttpMethod.Post, $"{place.Target}?t=check&output=JSON{options}", body: null, "Error", stopping);
        var output = Output(line);
        if (line.GetValue(Raw))
        {
            output.WriteLine(answer);
            return;
        }

        var report = new CheckReport(GatewayClient.Parse(answer), line.GetValue(Repair));
        output.WriteLine($"Summary: {report.Summary}\n storage index: {report.StorageIndex}");
        if (report.Found is var found && found.Number("count-shares-good") is { } good)
        {
            output.WriteLine($" good-shares: {good} (encoding is {found.Number("count-shares-needed")}-of-{found.Number("count-shares-expected")})");
            output.WriteLine($" wrong-shares: {found.Number("count-wrong-shares")}");
        }

        if (report.CorruptShares is [_, ..] corrupt)
        {
            output.WriteLine($" corrupt shares:\n  {string.Join("\n  ", corrupt)}");
        }

        report.PrintRepair(output);
    }
}
