using System.Net;
using System.Text.Json;
using Microsoft.Extensions.Logging.Abstractions;
using Tahoe.Backends.Disk;
using Tahoe.Core.Addresses;
using Tahoe.Core.Announcements;
using Tahoe.Core.Shares;
using Tahoe.Foolscap.Tubs;
using Tahoe.Network.Accounts;
using Tahoe.Network.Connections;
using Tahoe.Network.Identity;
using Tahoe.Network.Listening;
using Tahoe.Node.Accounts;
using Tahoe.Node.Cards;
using Tahoe.Node.Directories;
using Tahoe.Node.Running;
using Tahoe.Node.Servers;
using Tahoe.Storage;
using Tahoe.Storage.Leases;

namespace Tahoe.Node.Tests.Accounts;

/// <summary>A real server with both protocols and both account services on a port, whose sessions and nonces go by the given clock.</summary>
internal sealed class AccountServer(NodeDirectory directory, TimeProvider clock) : IAsyncDisposable
{
    public static readonly TimeSpan SessionLifetime = TimeSpan.FromHours(1);

    private readonly NodeCertificate certificate = NodeCertificate.FromPem(NodeCertificate.CreatePem(TimeProvider.System));
    private readonly NodeLifetime lifetime = new();

    public NodeKey Key { get; } = NodeKey.Create();

    public Swissnum Anonymous { get; } = Swissnum.Create();

    public ServerEntries Entries { get; private set; } = null!;

    public AdminClient Admin { get; private set; } = null!;

    public MembershipClient Membership { get; private set; } = null!;

    public StorageAnnouncement Announcement(bool isOpen) => new(Entries.ServerId, JsonElement.Parse(Entries.Describe(isOpen ? Anonymous : null, takesCards: true).ToJsonString()));

    /// <summary>Stops it first, if it runs. Each start takes a new port.</summary>
    public async Task<AccountServer> StartAsync()
    {
        await lifetime.DisposeAsync();
        var (cancellation, logs, storage, admin) = (TestContext.Current.CancellationToken, NullLoggerFactory.Instance, directory.PathOf("storage"), Swissnum.Create());
        var core = lifetime.Own(await StorageServer.OpenAsync(DiskBackend.Open(storage), await SqliteLeaseDatabase.OpenAsync(storage, cancellation), new(), TimeProvider.System, logs, cancellation));
        List<ConnectionHint> hints = [];
        Entries = new(Key.PublicKey.ServerId, "attic", certificate.TubId, hints, certificate.Pin, "aa", []);
        var (desk, sessions) = (new AccountDesk(core, Entries, new Wallet(directory), Key, NullLogger.Instance), new Sessions(core.Accounts, Key, SessionLifetime, clock));
        IStorageServer? Open(Swissnum swissnum) => swissnum == Anonymous ? core : sessions.Open(swissnum);

        var foolscap = lifetime.OwnDisposable(new FoolscapListener(certificate, new(), TimeProvider.System, logs));
        foolscap.OfferStorage(Open);
        var options = new TubListenerOptions(certificate, [new(IPAddress.Loopback, 0)])
        {
            Storage = Open,
            OtherProtocol = foolscap.ServeAsync,
            OnDemand = [AccountServices.Create(desk, admin, new Reception(core, desk, sessions, Entries, Key, clock))],
        };
        hints.Add(ConnectionHint.Tcp("127.0.0.1", lifetime.Own(await TubListener.StartAsync(options, TimeProvider.System, logs, cancellation)).Endpoints[0].Port));
        Admin = lifetime.OwnDisposable(new AdminClient(Entries.FurlOf(admin), new TcpDialer(), TimeProvider.System));
        Membership = lifetime.OwnDisposable(new MembershipClient(Entries.FurlOf(AccountServices.Login), new TcpDialer(), TimeProvider.System));
        return this;
    }

    public ValueTask DisposeAsync() => lifetime.DisposeAsync();
}
