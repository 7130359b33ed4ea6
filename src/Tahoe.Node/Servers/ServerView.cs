using Microsoft.Extensions.Logging.Abstractions;
using Tahoe.Core.Shares;
using Tahoe.Node.Configuration;
using Tahoe.Node.Directories;
using Tahoe.Node.Running;
using Tahoe.Node.Stores;
using Tahoe.Storage.Backends;
using Tahoe.Storage.Blacklists;
using Tahoe.Storage.Remote;
using Tahoe.Storage.Reports;

namespace Tahoe.Node.Servers;

/// <summary>Looks at a server's records and shares from another process, whether or not the server runs. It changes neither.</summary>
public sealed class ServerView : IAsyncDisposable
{
    private readonly NodeLifetime lifetime = new();
    private readonly NodeDirectory directory;
    private readonly NodeConfiguration configuration;

    /// <exception cref="NodeException">The directory is no node's, or its configuration is bad.</exception>
    public ServerView(NodeDirectory directory)
    {
        NodeKind.Of(directory);
        (this.directory, configuration) = (directory, NodeConfiguration.Of(directory));
    }

    private ConfiguredStore Store => new(directory, configuration, TimeProvider.System);

    public async Task<StorageReports> OpenReportsAsync()
    {
        var blacklist = new BlacklistFile(directory.PathOf(BlacklistFile.Name), TimeProvider.System, NullLogger.Instance);
        var options = StorageSettings.Options(configuration) with { Blacklist = blacklist };
        return await StorageReports.OpenAsync(lifetime.Own(await Store.OpenLeasesForReadingAsync(CancellationToken.None)), options, TimeProvider.System);
    }

    /// <returns>Null if the node has no store.</returns>
    public IShareBackend? OpenShares() =>
        Store.Kind != BackendKind.Disk || Directory.Exists(Path.Join(Store.StorageDirectory, "shares")) ? lifetime.Own(Store.OpenForReading()) : null;

    /// <summary>Where an operator would look for a share.</summary>
    public string Locate(ShareId share) =>
        Store.Kind == BackendKind.Disk ? Path.Join(Store.StorageDirectory, "shares", share.Index.ToString()[..2], share.ToString()) : ObjectKeys.Of(share);

    public ValueTask DisposeAsync() => lifetime.DisposeAsync();
}
