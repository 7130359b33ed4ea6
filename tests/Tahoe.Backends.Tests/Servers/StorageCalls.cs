using Tahoe.Core.Addresses;
using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Network.Connections;
using Tahoe.Network.HttpStorage;
using Tahoe.Network.Identity;

namespace Tahoe.Backends.Tests.Servers;

/// <summary>What a client does to a server, a call each.</summary>
internal static class StorageCalls
{
    public static Secret Enabler { get; } = Secret.Random();

    public static LeaseSecrets Lease { get; } = NewLease();

    public static LeaseSecrets NewLease() => new(Secret.Random(), Secret.Random());

    public static HttpStorageClient Dial(this TestNode server)
    {
        var furl = Furl.Parse(server.Read("private/storage.furl"));
        return new(Nurl.ForHints(NodeCertificate.FromPem(server.Read("private/node.pem")).Pin, furl.Hints, furl.Swissnum)[0], new TcpDialer(), TimeProvider.System);
    }

    public static async Task StoreAsync(this IStorageServer server, ShareId share, byte[] data)
    {
        const int Piece = 1_000_000;
        var secret = Secret.Random();
        await server.AllocateAsync(share.Index, new HashSet<int> { share.Number }, data.Length, secret, Lease, Wait.Cancellation);
        for (var offset = 0; offset < data.Length; offset += Piece)
        {
            var end = Math.Min(offset + Piece, data.Length);
            var result = await server.WriteAsync(share, secret, offset, data.AsMemory(offset..end), Wait.Cancellation);
            Assert.Equal(end == data.Length ? WriteOutcome.Complete : WriteOutcome.Partial, result.Outcome);
        }
    }

    public static async Task<SlotOutcome> OverwriteAsync(this IStorageServer server, ShareId share, byte[] data, Secret? enabler = null) =>
        (await server.ReadTestWriteAsync(
            share.Index, enabler ?? Enabler, Lease, new Dictionary<int, ShareChange> { [share.Number] = new([], [new(0, data)], data.Length) }, [], Wait.Cancellation)).Outcome;

    public static async Task<byte[]?> FetchAsync(this IStorageServer server, ShareId share, ShareKind kind = ShareKind.Immutable)
    {
        await using var read = await server.OpenReadAsync(kind, share, 0, int.MaxValue, Wait.Cancellation);
        if (read is null)
        {
            return null;
        }

        var bytes = new byte[read.Length];
        await read.Content.ReadExactlyAsync(bytes, Wait.Cancellation);
        return bytes;
    }
}
