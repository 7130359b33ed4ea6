using Tahoe.Core.Addresses;
using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Network.Connections;
using Tahoe.Network.HttpStorage;

namespace Tahoe.Grid.Tests.Harness;

/// <summary>Speaks the storage protocol to a running server, with no gateway in between.</summary>
internal static class DirectStorage
{
    public static LeaseSecrets Leaseholder { get; } = new(Secret.Random(), Secret.Random());

    public static Nurl StorageNurl(this TestNode server) => NurlIn(server.Read("private/server-entry.yaml"));

    public static HttpStorageClient ConnectStorage(this TestNode server) => Connect(server.Read("private/server-entry.yaml"));

    public static HttpStorageClient Connect(string serversYaml) => new(NurlIn(serversYaml), new TcpDialer(), TimeProvider.System);

    public static async Task StoreAsync(this IStorageServer server, ShareId share, byte[] data, int partLength = 1_000_000)
    {
        var secret = Secret.Random();
        await server.AllocateAsync(share.Index, new HashSet<int> { share.Number }, data.Length, secret, Leaseholder, Wait.Cancellation);
        for (var offset = 0; offset < data.Length; offset += partLength)
        {
            var end = Math.Min(offset + partLength, data.Length);
            var result = await server.WriteAsync(share, secret, offset, data.AsMemory(offset..end), Wait.Cancellation);
            Assert.Equal(end == data.Length ? WriteOutcome.Complete : WriteOutcome.Partial, result.Outcome);
        }
    }

    /// <returns>Null if the share is absent.</returns>
    public static async Task<byte[]?> ReadAllAsync(this IStorageServer server, ShareKind kind, ShareId share)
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

    private static Nurl NurlIn(string serversYaml) => Nurl.Parse(serversYaml.Split(' ', '\n', '\'', '"').First(word => word.EndsWith("#v=1", StringComparison.Ordinal)));
}
