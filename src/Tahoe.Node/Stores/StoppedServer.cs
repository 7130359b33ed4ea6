using Tahoe.Core.Addresses;
using Tahoe.Node.Configuration;
using Tahoe.Node.Directories;
using Tahoe.Node.Running;
using Tahoe.Node.Servers;
using Tahoe.Storage.Backends;
using Tahoe.Storage.Leases;
using Tahoe.Storage.Moving;

namespace Tahoe.Node.Stores;

/// <summary>A server that is kept from running while a command works on all its shares.</summary>
internal sealed record StoppedServer(NodeDirectory Directory, NodeConfiguration Configuration, TubId TubId, NodeLifetime Lifetime)
{
    public ConfiguredStore Store { get; } = new(Directory, Configuration, TimeProvider.System);

    /// <param name="lifetime">Holds the locks, and what is opened later.</param>
    public static StoppedServer Hold(NodeDirectory directory, NodeLifetime lifetime)
    {
        NodeKind.Of(directory);
        var configuration = NodeConfiguration.Of(directory);
        if (!configuration.Get(StorageSettings.Enabled))
        {
            throw new NodeException($"{directory.Root} is not a storage server.");
        }

        lifetime.OwnDisposable(RunLock.Acquire(directory));
        directory.Prepare();
        return new(directory, configuration, NodeIdentity.LoadCertificate(directory, TimeProvider.System).TubId, lifetime);
    }

    public async Task<IShareBackend> OpenSharesAsync(CancellationToken cancellation)
    {
        await StoreClaim.RequirePresentAsync(Directory, Store, cancellation);
        return Lifetime.Own(await Store.OpenForWritingAsync(Lifetime, cancellation));
    }

    /// <summary>Makes the checks that a start would, so that a missing store is never taken for an empty one.</summary>
    public async Task<LeaseDatabase> ClaimAndOpenLeasesAsync(IShareBackend shares, CancellationToken cancellation)
    {
        var isFirstUse = await StoreClaim.ClaimAsync(Directory, Store, shares, TubId.ToString(), cancellation);
        var leases = Lifetime.Own(await Store.OpenLeasesAsync(TubId.ToString(), cancellation));
        await (isFirstUse ? LeaseMove.NoteFirstUseAsync(leases) : Task.CompletedTask);
        return leases;
    }
}
