using Tahoe.Core.Shares;
using Tahoe.Node.Configuration;
using Tahoe.Node.Directories;
using Tahoe.Node.Running;
using Tahoe.Storage.Remote;

namespace Tahoe.Node.Stores;

/// <summary>Prepares and checks the store that a node's configuration names, whether or not its server runs.</summary>
public sealed class StoreTools
{
    private readonly ConfiguredStore store;
    private readonly RemoteStores remote;
    private readonly TimeProvider clock = TimeProvider.System;

    /// <exception cref="NodeException">The directory is no node's, or its configuration is bad.</exception>
    public StoreTools(NodeDirectory directory)
    {
        NodeKind.Of(directory);
        var configuration = NodeConfiguration.Of(directory);
        (store, remote, Warnings) = (new(directory, configuration, clock), new(directory, configuration), configuration.Warnings);
    }

    /// <summary>A mistyped key may be why the wrong store is named.</summary>
    public IReadOnlyList<string> Warnings { get; }

    private string SharesDirectory => Path.Join(store.StorageDirectory, "shares");

    /// <param name="say">Is told of each thing that was made or found, in a sentence.</param>
    public async Task CreateContainerAsync(Action<string> say, CancellationToken cancellation)
    {
        void Say(bool created, string name) => say(created ? $"Created {name}." : $"Found {name}; there was nothing to create.");

        if (store.Kind == BackendKind.Disk)
        {
            var existed = Directory.Exists(SharesDirectory);
            await store.OpenForReading().DisposeAsync();
            Say(!existed, SharesDirectory);
        }
        else
        {
            await using var objects = remote.Connect();
            Say(await StoreAdministration.CreateContainerAsync(objects, clock, cancellation), objects.Name);
        }

        if (store.LeasesInPostgres && store.Kind != BackendKind.Postgres)
        {
            Say(await remote.CreateLeaseSchemaAsync(clock, cancellation), "the Postgres schema for leases");
        }
    }

    /// <param name="passed">Is told the name of each step that worked.</param>
    /// <returns>The store's name.</returns>
    /// <exception cref="StorageServerException">Its message names the step and what is wrong.</exception>
    public async Task<string> CheckAsync(Action<string> passed, CancellationToken cancellation)
    {
        var name = SharesDirectory;
        if (store.Kind == BackendKind.Disk)
        {
            CheckDisk(passed);
        }
        else
        {
            await using var objects = remote.Connect();
            await StoreAdministration.CheckAsync(objects, passed, clock, cancellation);
            name = objects.Name;
        }

        if (store.LeasesInPostgres)
        {
            await remote.CheckLeaseSchemaAsync(clock, cancellation);
            passed("lease database");
        }

        return name;
    }

    private void CheckDisk(Action<string> passed)
    {
        if (!Directory.Exists(SharesDirectory))
        {
            throw new NodeException($"There is no directory {SharesDirectory}. Mount it, or run `tahoe admin create-container`.");
        }

        var (probe, content) = (Path.Join(SharesDirectory, $"probe.{Guid.NewGuid():N}"), $"{Guid.NewGuid()}");
        Step("write", () => Files.DurableFile.Write(probe, content, secret: false), () => File.Exists(probe));
        Step("read", () => { }, () => File.ReadAllText(probe) == content);
        Step("list", () => { }, () => Directory.EnumerateFiles(SharesDirectory).Contains(probe));
        Step("delete", () => File.Delete(probe), () => !File.Exists(probe));

        void Step(string name, Action act, Func<bool> worked)
        {
            try
            {
                act();
                passed(worked() ? name : throw new IOException("The file system did not keep the change."));
            }
            catch (Exception error) when (error is IOException or UnauthorizedAccessException)
            {
                throw new NodeException($"Cannot {name} in {SharesDirectory}. {(error is IOException ? error.Message : "A permission is lacking.")}");
            }
        }
    }
}
