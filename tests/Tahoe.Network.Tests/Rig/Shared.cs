global using static Tahoe.Network.Tests.Rig.Shared;
using System.Net;
using System.Security.Cryptography;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;
using Tahoe.Core.Addresses;
using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Network.Identity;
using Tahoe.Network.Listening;

namespace Tahoe.Network.Tests.Rig;

internal static class Shared
{
    public static readonly NodeCertificate Certificate = NodeCertificate.FromPem(NodeCertificate.CreatePem(TimeProvider.System));

    /// <summary>Made by Python Tahoe 1.20, for tests alone.</summary>
    public static readonly NodeCertificate PythonCertificate =
        NodeCertificate.FromPem(File.ReadAllText(Path.Combine(AppContext.BaseDirectory, "Identity", "python-node.pem")));

    public static readonly LeaseSecrets Lease = new(Secret.Random(), Secret.Random());
    public static readonly Secret Uploader = Secret.Random(20);
    public static readonly ILoggerFactory NoLogs = NullLoggerFactory.Instance;

    public static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    public static ShareId NewShare(int number = 0) => new(StorageIndex.FromBytes(RandomNumberGenerator.GetBytes(StorageIndex.Length)), number);

    public static ConnectionHint HintOf(int port) => ConnectionHint.Tcp("127.0.0.1", port);

    public static TubListenerOptions On(int port, NodeCertificate? certificate = null) => new(certificate ?? Certificate, [new(IPAddress.Loopback, port)]);

    public static Task<TubListener> ListenAsync(TubListenerOptions options) => TubListener.StartAsync(options, TimeProvider.System, NoLogs, Cancellation);

    public static async Task UntilAsync(Func<bool> condition)
    {
        using var limit = new CancellationTokenSource(TimeSpan.FromMinutes(2));
        while (!condition())
        {
            Assert.False(limit.IsCancellationRequested, "The condition never came true.");
            await Task.Delay(10, Cancellation);
        }
    }

    public static async Task<StorageServerException> FailsAsync(StorageFailure expected, Func<Task> call)
    {
        var error = await Assert.ThrowsAsync<StorageServerException>(call);
        Assert.Equal(expected, error.Failure);
        return error;
    }

    public static async Task<byte[]?> ReadAsync(this IStorageServer server, ShareId share, long offset = 0, long length = long.MaxValue, ShareKind kind = ShareKind.Immutable) =>
        await ShareReads.DrainAsync(await server.OpenReadAsync(kind, share, offset, length, Cancellation));

    public static Task<Allocation> AllocateAsync(this IStorageServer server, ShareId share, long size) =>
        server.AllocateAsync(share.Index, new HashSet<int> { share.Number }, size, Uploader, Lease, Cancellation);

    public static async Task<WriteOutcome> WriteAsync(this IStorageServer server, ShareId share, long offset, byte[] data) =>
        (await server.WriteAsync(share, Uploader, offset, data, Cancellation)).Outcome;

    public static async Task<ShareId> StoreAsync(this IStorageServer server, byte[] data)
    {
        var share = NewShare();
        await server.AllocateAsync(share, data.Length);
        Assert.Equal(WriteOutcome.Complete, await server.WriteAsync(share, 0, data));
        return share;
    }
}

internal sealed class Scratch : IDisposable
{
    public string Root { get; } = Directory.CreateTempSubdirectory("tahoe-network-").FullName;

    public void Dispose() => Directory.Delete(Root, recursive: true);
}
