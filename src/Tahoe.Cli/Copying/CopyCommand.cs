using System.CommandLine;
using Tahoe.Cli.Gateway;
using Tahoe.Cli.Invocation;
using Tahoe.Cli.LocalFiles;
using Tahoe.Cli.Terminal;
using Tahoe.Client.Directories;

namespace Tahoe.Cli.Copying;

internal sealed class CopyCommand : GatewayCommand
{
    private readonly Argument<string[]> paths;
    private readonly Option<bool> recursive;
    private readonly Option<bool> verbose;
    private readonly Option<bool> capsOnly;

    public CopyCommand()
        : base("cp", "Copy files and trees to, from and within the grid.")
    {
        paths = Declare(new Argument<string[]>("FROM... TO") { Description = "A path is in the grid if it starts with an alias or a cap, and local otherwise." });
        recursive = DeclareFlag("--recursive", "Copy directories with all that they hold.", "-r");
        verbose = DeclareFlag("--verbose", "Count the files on standard error.", "-v");
        capsOnly = DeclareFlag("--caps-only", "For a file from the grid, write its read cap in place of its bytes.");
    }

    protected override async Task<int> RunAsync(ParseResult line, GatewayClient gateway, CancellationToken stopping)
    {
        if (line.GetValue(paths) is not [.. { Length: > 0 } from, var to])
        {
            throw new CommandException("cp needs a source and a target. See 'tahoe cp --help'.");
        }

        var place = RemotePath.IsRemote(to) ? Resolve(line, to) : null;
        var destination = place is null ? new Destination(LocalPath.Full(to)) : new(gateway, place, await gateway.FindAsync(place, stopping));
        var sources = new List<CopyItem>();
        foreach (var text in from)
        {
            sources.Add(await FindSourceAsync(line, gateway, text, stopping));
        }

        var oneFile = !destination.IsDirectory && (destination.Exists || sources is [{ IsDirectory: false }]);
        var problem = sources.Exists(source => source.IsDirectory) && !line.GetValue(recursive) ? "Cannot copy directories without --recursive."
            : oneFile && to.EndsWith('/') ? "The target is not a directory, but ends with a slash."
            : oneFile && sources.Count > 1 ? "To copy several things, the target must be a directory."
            : oneFile && !sources[0].IsFile ? $"Cannot copy {(sources[0].IsDirectory ? "a directory" : "an unknown object")} into a file."
            : !oneFile && sources.Exists(source => source is { IsFile: true, Name: null }) ? "A file that is given by its cap has no name, so it cannot be copied into a directory."
            : null;
        if (problem is not null)
        {
            throw new CommandException(problem);
        }

        var notes = line.GetValue(verbose) && !line.GetValue(CommandLine.Quiet) ? Console.Error : TextWriter.Null;
        Func<string, string> filedAs = place is null ? name => name : ChildName.Normalize;
        var failures = await TransferProgress.RunAsync(line, progress =>
            oneFile ? CopyFileAsync(sources[0], destination, progress, stopping) : CopyTreesAsync(sources, destination, new(progress, notes, filedAs), stopping));
        Output(line).WriteLine(failures > 0
            ? throw new CommandException($"{failures} {(failures == 1 ? "item was" : "items were")} not copied.")
            : $"Success: {(oneFile ? "file" : "files")} copied");
        return 0;
    }

    private static async Task<int> CopyFileAsync(CopyItem file, Destination destination, TransferProgress progress, CancellationToken stopping)
    {
        using var source = await file.OpenAsync(progress, stopping);
        progress.Expect(source.Size ?? 0);
        await destination.WriteAsync(source, stopping);
        return 0;
    }

    private static async Task<int> CopyTreesAsync(List<CopyItem> sources, Destination destination, TreeCopy copy, CancellationToken stopping)
    {
        await copy.PlanAsync(sources, stopping);
        await copy.RunAsync(await destination.OpenDirectoryAsync([.. sources.Select(source => source.Name).OfType<string>()], stopping), stopping);
        return copy.Failures;
    }

    private async Task<CopyItem> FindSourceAsync(ParseResult line, GatewayClient gateway, string text, CancellationToken stopping)
    {
        var place = RemotePath.IsRemote(text) ? Resolve(line, text) : null;
        CopyItem? source = place is null
            ? new LocalItem(LocalPath.Full(text), text) is { Exists: true } local ? local : null
            : await gateway.FindAsync(place, stopping) is { } entry ? new GridItem(gateway, place, entry, text, line.GetValue(capsOnly)) : null;
        return source switch
        {
            null => throw new CommandException($"No such file or directory {Quoting.Quoted(text)}"),
            { IsDirectory: true } => source,
            _ when text.EndsWith('/') => throw new CommandException($"The source {Quoting.Quoted(text)} is not a directory, but ends with a slash."),
            LocalItem { IsFile: false } => throw new CommandException($"The source {Quoting.Quoted(text)} is neither a file nor a directory."),
            _ => source,
        };
    }
}
