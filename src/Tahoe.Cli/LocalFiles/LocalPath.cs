using Tahoe.Cli.Invocation;
using Tahoe.Node.Directories;

namespace Tahoe.Cli.LocalFiles;

internal static class LocalPath
{
    /// <summary>An absolute path with no last slash, as the backup database keeps it.</summary>
    public static string Full(string text) => text == ""
        ? throw new CommandException("A local path cannot be empty.")
        : Path.TrimEndingDirectorySeparator(Path.GetFullPath(NodeDirectory.ExpandHome(text)));
}
