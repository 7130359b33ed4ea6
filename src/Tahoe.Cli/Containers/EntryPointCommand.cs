using System.CommandLine;
using Tahoe.Cli.Invocation;
using Tahoe.Cli.Nodes;
using Tahoe.Core.Addresses;
using Tahoe.Node.Directories;
using Tahoe.Node.Files;
using Tahoe.Node.Running;
using Tahoe.Storage.Blacklists;

namespace Tahoe.Cli.Containers;

/// <summary>The image's entry point. Every step may be cut short and repeated.</summary>
internal sealed class EntryPointCommand : NodeDirectoryCommand
{
    private static readonly TimeSpan FurlPatience = TimeSpan.FromMinutes(10);

    private readonly Option<string> role, config, identity, blacklist, introducerFrom, gathererFrom, publishFile, publishSecret, credentials;

    public EntryPointCommand()
        : base("run", "Create a node if this is its first start, and run it. TAHOE__SECTION__KEY variables give its settings.")
    {
        role = Declare(new Option<string>("--role") { Description = "What the node is.", DefaultValueFactory = _ => ContainerRole.Server });
        role.AcceptOnlyFromAmong([.. ContainerRole.All.Select(known => known.Name)]);
        config = Named("--config", "FILE", "Copy this to tahoe.cfg at every start.");
        identity = Named("--identity", "FILE", "If it exists, take the identity that 'tahoe container identity' printed into it.");
        blacklist = Named("--blacklist", "FILE", "Follow this file as access.blacklist.");
        introducerFrom = Named("--introducer-from", "FILE", "Wait for this file, and join the introducer whose FURL it holds.");
        gathererFrom = Named("--gatherer-from", "FILE", "Wait for this file, and report to the stats gatherer whose FURL it holds.");
        publishFile = Named("--publish-file", "FILE", "Write an introducer's or gatherer's FURL here.");
        publishSecret = Named("--publish-secret", "NAMESPACE/NAME", "Keep that FURL in this Kubernetes Secret, under the key 'furl'.");
        credentials = Named("--kubernetes-credentials", "DIR", "Holds the token and ca.crt for --publish-secret.");
        credentials.DefaultValueFactory = _ => "/var/run/secrets/kubernetes.io/serviceaccount";
    }

    protected override async Task<int> RunAsync(ParseResult line, CancellationToken stopping)
    {
        var (directory, chosen) = (DirectoryOf(line), ContainerRole.All.Single(known => known.Name == line.GetValue(role)));
        if (chosen.FurlFile is null && (line.GetValue(publishFile) ?? line.GetValue(publishSecret)) is not null)
        {
            throw new CommandException("Only an introducer or a stats gatherer has a FURL to publish.");
        }

        var secret = line.GetValue(publishSecret) is { } name ? new KubernetesSecret(name, line.GetRequiredValue(credentials), TimeProvider.System) : null;
        Prepare(line, directory, chosen);
        try
        {
            await AdoptFurlAsync(line.GetValue(introducerFrom), "TAHOE__CLIENT__INTRODUCER_FURL", Output(line), stopping);
            await AdoptFurlAsync(line.GetValue(gathererFrom), "TAHOE__CLIENT__STATS_GATHERER_FURL", Output(line), stopping);
            await using var node = await RunningNode.StartAsync(directory, stopping);
            var furl = chosen.FurlFile is null ? "" : directory.Read(chosen.FurlFile)!;
            if (line.GetValue(publishFile) is { } file)
            {
                directory.Write(Path.GetFullPath(file), furl);
            }

            Output(line).WriteLine($"{chosen.Name} running in '{directory.Root}'");
            await await Task.WhenAny(node.Failure, secret?.KeepAsync("furl", furl, stopping) ?? Task.Delay(Timeout.Infinite, stopping));
        }
        catch (OperationCanceledException) when (stopping.IsCancellationRequested)
        {
            // An orchestrator takes any other exit code for a crash.
        }

        return 0;
    }

    private void Prepare(ParseResult line, NodeDirectory directory, ContainerRole chosen)
    {
        var settings = line.GetValue(config) is { } file ? TextFile.Decode(File.ReadAllBytes(file), file) : null;
        chosen.Node.CreateIfAbsent(directory);
        using var alone = RunLock.Acquire(directory);
        if (line.GetValue(identity) is { } saved && File.Exists(saved))
        {
            SavedIdentity.Restore(saved, directory, chosen);
        }

        if (settings is not null)
        {
            directory.Write(NodeDirectory.ConfigurationFile, settings);
        }

        if (line.GetValue(blacklist) is { } list)
        {
            Link(new(directory.PathOf(BlacklistFile.Name)), Path.GetFullPath(list));
        }
    }

    private static void Link(FileInfo link, string target)
    {
        // The node would take a missing file for an empty list.
        if (!File.Exists(target))
        {
            throw new CommandException($"The blacklist {target} does not exist.");
        }

        if (link.FullName != target && link.LinkTarget != target)
        {
            if (link is { Exists: true, LinkTarget: null })
            {
                File.Move(link.FullName, link.FullName + ".replaced", overwrite: true);
            }

            link.Delete();
            link.CreateAsSymbolicLink(target);
        }
    }

    private static async Task AdoptFurlAsync(string? file, string variable, TextWriter output, CancellationToken stopping)
    {
        if (file is null)
        {
            return;
        }

        if (!File.Exists(file))
        {
            output.WriteLine($"Waiting for a FURL in {file}");
        }

        await Patience.RepeatAsync(FurlPatience, () => File.Exists(file)
            ? Task.CompletedTask
            : throw new CommandException($"No FURL has appeared in {file}. See the log of the node that is to publish it."), stopping);
        var text = TextFile.Decode(await File.ReadAllBytesAsync(file, stopping), file);
        Environment.SetEnvironmentVariable(variable, Furl.TryParse(text, out _) ? text : throw new CommandException($"{file} does not hold a FURL."));
    }

    private Option<string> Named(string name, string value, string description) => Declare(new Option<string>(name) { Description = description, HelpName = value });
}
