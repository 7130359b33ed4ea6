using System.CommandLine;
using Tahoe.Cli.Invocation;
using Tahoe.Core.Accounts;
using Tahoe.Node.Accounts;
using Tahoe.Node.Configuration;
using Tahoe.Node.Directories;

namespace Tahoe.Cli.Accounts;

/// <summary>A command that calls a running server's admin service.</summary>
internal abstract class AdminTask : TahoeCommand
{
    protected const string NoQuota = "none";

    private readonly Option<string> furlFile;

    protected AdminTask(string name, string description)
        : base(name, description) =>
        furlFile = Declare(new Option<string>("--admin-furl-file") { Description = $"A copy of another machine's {AdminAddress.File}, to act on that server.", HelpName = "FILE" });

    public static Option<string> QuotaOption(string description) => new("--quota") { Description = description, HelpName = "SIZE" };

    public static long? ReadQuota(string? text) => text is null or NoQuota ? null : Inputs.Read("The quota", text, Quantities.Size);

    protected abstract Task RunAsync(IAccountAdmin server, ParseResult line, CancellationToken stopping);

    protected override async Task<int> RunAsync(ParseResult line, CancellationToken stopping)
    {
        var named = line.GetValue(CommandLine.NodeDirectory) is null ? null : CommandLine.DirectoryOf(line);
        using var server = line.GetValue(furlFile) is { } path ? AdminAddress.OfRemote(path, named) : AdminAddress.OfLocal(named ?? NodeDirectory.Default);
        await RunAsync(server, line, stopping);
        return 0;
    }

    protected bool IsRemote(ParseResult line) => line.GetValue(furlFile) is not null;

    protected Argument<string> DeclareAccount() => DeclareRequired("ACCOUNT", "The account's pet name or id.");
}
