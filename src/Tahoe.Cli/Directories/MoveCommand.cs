using Tahoe.Cli.Gateway;
using Tahoe.Cli.Invocation;
using Tahoe.Client.Directories;
using Tahoe.Core.Caps;

namespace Tahoe.Cli.Directories;

internal sealed class MoveCommand() : LinkCommand("mv", "Move or rename a file or directory within the grid.")
{
    private const int OriginalKeptExitCode = 2;

    protected override async Task ApplyAsync(GatewayClient gateway, RemoteEntry entry, RemotePath from, RemotePath to, CancellationToken stopping)
    {
        var oldParent = from.Parent is null ? null : await gateway.FindCapAsync(from.Parent, stopping);
        if (oldParent is null || !Cap.TryParse(oldParent, out var cap) || !cap.IsWriteable)
        {
            await base.ApplyAsync(gateway, entry, from, to, stopping);
            throw new CommandException("The new link is made, but the original is not in a writeable directory, and stays.", OriginalKeptExitCode);
        }

        // Its only link might then be inside itself, where nothing could reach it.
        for (var above = to.Parent; entry.IsDirectory && above is not null; above = above.Parent)
        {
            if (await gateway.FindCapAsync(above, stopping) is { } passed && passed == entry.WriteCap)
            {
                throw new CommandException("Cannot move a directory into itself.");
            }
        }

        var newParent = await gateway.FindOrMakeDirectoryAsync(to.Parent!, stopping);
        var (source, oldName, newName) = (new RemotePath(oldParent), from.Name!, to.Name!);
        if (oldName == oldName.Trim() && newName == newName.Trim())
        {
            // The gateway links before it unlinks, and knows when both paths name one link.
            var query = $"?t=relink&replace=only-files&from_name={Uri.EscapeDataString(oldName)}&to_name={Uri.EscapeDataString(newName)}&to_dir={Uri.EscapeDataString(newParent)}";
            await gateway.TextAsync(HttpMethod.Post, source.Target + query, body: null, "Error", stopping);
        }
        else if (!Cap.TryParse(newParent, out var other) || other.Index != cap.Index || ChildName.Normalize(oldName) != ChildName.Normalize(newName))
        {
            // t=relink would trim these names, and so move or replace another link.
            var metadata = (await gateway.DescribeAsync(source, stopping)).Children.GetValueOrDefault(ChildName.Normalize(oldName))?.Metadata;
            await gateway.LinkAsync(newParent, new NewLinks().Add(newName, entry.IsDirectory, entry.WriteCap, entry.ReadCap, metadata), stopping);
            await gateway.TextAsync(HttpMethod.Delete, source.Child(oldName).Target, body: null, "Error", stopping);
        }
    }
}
