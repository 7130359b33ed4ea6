using Microsoft.Extensions.Logging;
using Tahoe.Core.Shares;
using Tahoe.Node.Running;
using Tahoe.Storage.Blacklists;

namespace Tahoe.Node.Servers;

/// <summary>Provides the node's one <see cref="IBlacklist"/>, for its server and its gateway.</summary>
internal static class BlacklistPart
{
    public static Task AddAsync(NodeContext node, CancellationToken _)
    {
        var blacklist = new BlacklistFile(node.Directory.PathOf(BlacklistFile.Name), node.Clock, node.Logs.CreateLogger<BlacklistFile>());
        blacklist.Load();
        node.Provide<IBlacklist>(node.Provide(blacklist));
        return Task.CompletedTask;
    }
}
