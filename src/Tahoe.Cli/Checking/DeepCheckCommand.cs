using System.CommandLine;
using Tahoe.Cli.Gateway;
using Tahoe.Cli.Terminal;

namespace Tahoe.Cli.Checking;

internal sealed class DeepCheckCommand : CheckingCommand
{
    private const int ObjectsPerNote = 100;

    private readonly Option<bool> verbose;

    public DeepCheckCommand()
        : base("deep-check", "Check a directory and everything that it leads to.") => verbose = DeclareFlag("--verbose", "Print each object's health.", "-v");

    protected override async Task CheckAsync(ParseResult line, GatewayClient gateway, RemotePath place, string options, CancellationToken stopping)
    {
        var (output, raw, repair) = (Output(line), line.GetValue(Raw), line.GetValue(Repair));
        long objects = 0, healthy = 0, repairs = 0, repaired = 0, healthyAfter = 0;
        await TreeWalk.FollowAsync(gateway, $"{place.Target}?t=stream-deep-check{options}", raw ? output : null, cancellation: stopping, visit: unit =>
        {
            var report = new CheckReport(unit.GetProperty(repair ? "check-and-repair-results" : "check-results"), repair);
            healthy += report.WasHealthy ? 1 : 0;
            repairs += report.Repaired is null ? 0 : 1;
            repaired += report.Repaired is true ? 1 : 0;
            healthyAfter += report.IsHealthyAfterRepair ? 1 : 0;
            if (++objects % ObjectsPerNote == 0)
            {
                output.WriteLine($"{objects} objects checked..");
            }

            if (line.GetValue(verbose))
            {
                output.WriteLine($"{Quoting.Quoted(TreeWalk.PathOf(unit) is { Length: > 0 } path ? path : "<root>")}: {report.Summary}");
            }

            Array.ForEach(report.CorruptShares, share => output.WriteLine($" corrupt: {share}"));
            report.PrintRepair(output);
        });
        if (!raw)
        {
            output.WriteLine(!repair ? $"done: {objects} objects checked, {Health(healthy)}" : $"""
                done: {objects} objects checked
                 pre-repair: {Health(healthy)}
                 {repairs} repairs attempted, {repaired} successful, {repairs - repaired} failed
                 post-repair: {Health(healthyAfter)}
                """);
        }

        string Health(long good) => $"{good} healthy, {objects - good} unhealthy";
    }
}
