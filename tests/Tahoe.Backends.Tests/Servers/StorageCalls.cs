using Tahoe.Core.Addresses;
using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Network.Connections;
using Tahoe.Network.HttpStorage;
using Tahoe.Network.Identity;

namespace Tahoe.Backends.Tests.Servers;

/// <summary>What the backend tests need beyond <see cref="DirectStorage"/>.</summary>
internal static class StorageCalls
{
    public static Secret Enabler { get; } = Secret.Random();

    public static LeaseSecrets NewLease() => new(Secret.Random(), Secret.Random());

    public static HttpStorageClient Dial(this TestNode server)
    {
        var furl = Furl.Parse(server.Read("private/storage.furl"));
        return new(Nurl.ForHints(NodeCertificate.FromPem(server.Read("private/node.pem")).Pin, furl.Hints, furl.Swissnum)[0], new TcpDialer(), TimeProvider.System);
    }

    public static async Task<SlotOutcome> OverwriteAsync(this IStorageServer server, ShareId share, byte[] data, Secret? enabler = null) =>
        (await server.ReadTestWriteAsync(
            share.Index, enabler ?? Enabler, DirectStorage.Leaseholder, new Dictionary<int, ShareChange> { [share.Number] = new([], [new(0, data)], data.Length) }, [], Wait.Cancellation)).Outcome;

    public static Task<byte[]?> FetchAsync(this IStorageServer server, ShareId share, ShareKind kind = ShareKind.Immutable) => server.ReadAllAsync(kind, share);
}
