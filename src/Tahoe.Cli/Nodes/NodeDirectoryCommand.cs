using System.CommandLine;
using Tahoe.Cli.Invocation;
using Tahoe.Node.Creation;
using Tahoe.Node.Directories;

namespace Tahoe.Cli.Nodes;

/// <summary>A command that takes a node directory as an argument, as --basedir or as --node-directory.</summary>
internal abstract class NodeDirectoryCommand : TahoeCommand
{
    // Python Tahoe's -1.
    private const int NotEmptyExitCode = 255;

    private readonly Option<string> basedir;
    private readonly Argument<string?> argument;

    protected NodeDirectoryCommand(string name, string description)
        : base(name, description)
    {
        basedir = Declare(new Option<string>("--basedir", "-C") { Description = "The same as NODEDIR.", HelpName = "DIR" });
        argument = DeclareOptional("NODEDIR", "The node's directory.");
    }

    protected virtual bool HasDefaultDirectory => true;

    protected NodeDirectory DirectoryOf(ParseResult line) =>
        new[] { line.GetValue(argument), line.GetValue(basedir), line.GetValue(CommandLine.NodeDirectory) }.OfType<string>().ToArray() switch
        {
            [] when HasDefaultDirectory => NodeDirectory.Default,
            [] or [""] => throw new CommandException("Name the node's directory."),
            [var path] => new(path),
            _ => throw new CommandException("Name the directory once: as NODEDIR, with --basedir or with --node-directory."),
        };

    protected NodeDirectory Create(ParseResult line, NewNode node)
    {
        var directory = DirectoryOf(line);
        if (!NewNode.HasRoom(directory))
        {
            throw new CommandException($"The base directory '{directory.Root}' is not empty. Choose another; nothing was changed.", NotEmptyExitCode);
        }

        node.Create(directory);
        return directory;
    }
}
