using Tahoe.Backends.Disk;
using Tahoe.Core.Addresses;
using Tahoe.Core.Shares;
using Tahoe.Network.Connections;
using Tahoe.Network.HttpStorage;
using Tahoe.Network.Listening;
using Tahoe.Storage;
using Tahoe.Storage.Leases;

namespace Tahoe.Network.Tests.Rig;

/// <summary>The server core on a disk, behind a listener.</summary>
public sealed class RealServer : IAsyncLifetime
{
    private readonly Scratch scratch = new();
    private StorageServer core = null!;
    private TubListener listener = null!;

    public IStorageServer Core => core;

    public int Port => listener.Endpoints[0].Port;

    public Nurl Nurl { get; private set; } = null!;

    public HttpStorageClient Client { get; private set; } = null!;

    public async ValueTask InitializeAsync()
    {
        var leases = await SqliteLeaseDatabase.OpenAsync(scratch.Root, Cancellation);
        core = await StorageServer.OpenAsync(DiskBackend.Open(scratch.Root), leases, new(), TimeProvider.System, NoLogs, Cancellation);
        var swissnum = Swissnum.Create();
        listener = await ListenAsync(On(0) with { Storage = offered => offered == swissnum ? core : null });
        Nurl = new(Certificate.Pin, new("127.0.0.1", Port), swissnum);
        Client = new(Nurl, new TcpDialer(), TimeProvider.System);
    }

    public async ValueTask DisposeAsync()
    {
        Client.Dispose();
        await listener.DisposeAsync();
        await core.DisposeAsync();
        scratch.Dispose();
    }
}
