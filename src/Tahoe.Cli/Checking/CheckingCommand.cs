using System.CommandLine;
using Tahoe.Cli.Gateway;

namespace Tahoe.Cli.Checking;

/// <summary>What check and deep-check share. As in Python Tahoe, poor health is a result, and not a failure of the command.</summary>
internal abstract class CheckingCommand : GatewayCommand
{
    private readonly Argument<string[]> paths;
    private readonly Option<bool> verify;
    private readonly Option<bool> addLease;
    private readonly Option<bool> force;

    protected CheckingCommand(string name, string description)
        : base(name, description)
    {
        paths = Declare(new Argument<string[]>("PATH") { Description = "What to check [default: tahoe:].", Arity = ArgumentArity.ZeroOrMore });
        Raw = DeclareFlag("--raw", "Print the gateway's JSON.");
        verify = DeclareFlag("--verify", "Download every share and check its hashes.");
        Repair = DeclareFlag("--repair", "Replace shares that are missing or damaged.");
        addLease = DeclareFlag("--add-lease", "Renew the lease on every share.");
        force = DeclareFlag("--force", "With --repair, give up a newer or rival version that cannot be read.");
    }

    protected Option<bool> Raw { get; }

    protected Option<bool> Repair { get; }

    /// <param name="options">The end of the request's query.</param>
    protected abstract Task CheckAsync(ParseResult line, GatewayClient gateway, RemotePath place, string options, CancellationToken stopping);

    protected sealed override async Task<int> RunAsync(ParseResult line, GatewayClient gateway, CancellationToken stopping)
    {
        var options = string.Concat(new[] { verify, Repair, addLease, force }.Where(line.GetValue).Select(option => $"&{option.Name[2..]}=true"));
        foreach (var path in (line.GetValue(paths) ?? []).DefaultIfEmpty(""))
        {
            await CheckAsync(line, gateway, Resolve(line, path), options, stopping);
        }

        return 0;
    }
}
