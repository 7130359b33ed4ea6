using System.CommandLine;
using Tahoe.Cli.Gateway;
using Tahoe.Cli.Terminal;

namespace Tahoe.Cli.Checking;

internal sealed class ManifestCommand : GatewayCommand
{
    private readonly Argument<string?> path;
    private readonly (Option<bool> Option, string Field)[] columns;
    private readonly Option<bool> raw;

    public ManifestCommand()
        : base("manifest", "Print the cap and path of everything that a directory leads to.")
    {
        path = DeclareOptional("PATH", "Where to start [default: tahoe:].");
        columns =
        [
            (DeclareFlag("--storage-index", "Print only storage indexes.", "-s"), "storage-index"),
            (DeclareFlag("--verify-cap", "Print only verify caps."), "verifycap"),
            (DeclareFlag("--repair-cap", "Print only repair caps."), "repaircap"),
        ];
        raw = DeclareFlag("--raw", "Print the gateway's JSON, a line for each object.", "-r");
    }

    protected override async Task<int> RunAsync(ParseResult line, GatewayClient gateway, CancellationToken stopping)
    {
        var (output, field) = (Output(line), Array.Find(columns, column => line.GetValue(column.Option)).Field);
        var target = Resolve(line, line.GetValue(path)).Target + "?t=stream-manifest";
        await TreeWalk.FollowAsync(gateway, target, line.GetValue(raw) ? output : null, cancellation: stopping, visit: unit =>
        {
            if (field is null)
            {
                output.WriteLine($"{Quoting.QuotedIfNeeded(unit.Text("cap") ?? "")} {Quoting.QuotedIfNeeded(TreeWalk.PathOf(unit))}");
            }
            else if (unit.Text(field) is { } value)
            {
                output.WriteLine(Quoting.QuotedIfNeeded(value));
            }
        });
        return 0;
    }
}
