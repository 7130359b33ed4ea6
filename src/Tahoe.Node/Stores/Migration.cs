using System.Collections;
using Tahoe.Node.Configuration;
using Tahoe.Node.Directories;
using Tahoe.Node.Files;
using Tahoe.Node.Running;
using Tahoe.Storage.Leases;
using Tahoe.Storage.Moving;

namespace Tahoe.Node.Stores;

/// <summary>Moves a stopped server to the backend and lease database that another file names, and points its tahoe.cfg at them.</summary>
/// <param name="say">Is told of each step, in a sentence.</param>
public sealed class Migration(NodeDirectory directory, string destinationFile, bool keepSource, Action<string> say)
{
    public async Task RunAsync(ShareSweep sweep, CancellationToken cancellation)
    {
        var path = Path.GetFullPath(NodeDirectory.ExpandHome(destinationFile));

        // The environment describes where the server is now.
        var wanted = new NodeConfiguration(TextFile.Read(path) ?? throw new NodeException($"There is no file {path}."), path, new Hashtable());
        if (wanted.EntryOf(StoreSettings.Backend) is null)
        {
            throw wanted.Error(StoreSettings.Backend, "must be set, to say where the shares are to go.");
        }

        wanted.Warnings.ToList().ForEach(say);
        await using var lifetime = new NodeLifetime();
        var server = StoppedServer.Hold(directory, lifetime);

        // Two S3 stores may need two secrets.
        var beside = new NodeDirectory(Path.GetDirectoryName(path)!);
        var secret = wanted.Get(StoreSettings.S3AccessKeyId) is null ? null : beside.Read(RemoteStores.S3SecretFile);
        var destination = new ConfiguredStore(directory, wanted, TimeProvider.System, secret is null ? null : beside);

        await MoveAsync(server, destination, sweep, cancellation);
        if (TrySwitch(wanted, secret, destination))
        {
            if (!keepSource && !server.Store.LeasesInPostgres && destination.LeasesInPostgres)
            {
                SqliteLeaseDatabase.Delete(server.Store.StorageDirectory);
            }

            say($"{directory.PathOf(NodeDirectory.ConfigurationFile)} now names the new store. Start the server.");
            return;
        }

        throw new NodeException(
            $"The move is complete, but tahoe.cfg cannot be written, or TAHOE__STORAGE__ variables override it. Give the server the settings of {path} before it starts.");
    }

    private async Task MoveAsync(StoppedServer server, ConfiguredStore destination, ShareSweep sweep, CancellationToken cancellation)
    {
        var (owner, source) = (server.TubId.ToString(), await server.OpenSharesAsync(cancellation));
        var move = server.Store.ShareLocation == destination.ShareLocation
            ? null
            : new ShareMove(source, server.Lifetime.Own(await destination.OpenForWritingAsync(server.Lifetime, cancellation)), owner, sweep);
        if (move is null || !await ShareMove.HasLeftAsync(source, owner, cancellation))
        {
            await using var from = await server.ClaimAndOpenLeasesAsync(source, cancellation);
            await using var to = await destination.OpenLeasesAsync(owner, cancellation);
            say(move is not null && await move.CopyAsync(cancellation) is var (shares, sent)
                ? $"Verified {shares:N0} shares: {sent:N0} copied, {shares - sent:N0} there already."
                : "The shares are already there.");
            say(await LeaseMove.CopyAsync(from, to, cancellation) ? "Copied the lease database." : "The lease database stays where it is.");
            await (move?.LeaveAsync(cancellation) ?? Task.CompletedTask);
        }

        if (move is not null)
        {
            await move.ArriveAsync(cancellation);
            await (keepSource ? Task.CompletedTask : move.RemoveSourceAsync(cancellation));
            say(keepSource ? "The old store keeps its shares, but is out of service." : "Removed the shares from the old store.");
        }
    }

    private bool TrySwitch(NodeConfiguration wanted, string? secret, ConfiguredStore destination)
    {
        try
        {
            StoreSection.Replace(directory, wanted);
            if (secret is not null)
            {
                directory.Write(RemoteStores.S3SecretFile, secret);
            }
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return false;
        }

        var now = new ConfiguredStore(directory, NodeConfiguration.Of(directory), TimeProvider.System);
        return (now.ShareLocation, now.LeaseLocation) == (destination.ShareLocation, destination.LeaseLocation);
    }
}
