using System.Net.Security;
using Tahoe.Foolscap.Banana;
using Tahoe.Foolscap.Negotiation;
using Tahoe.Network.Connections;
using Tahoe.Network.Identity;

namespace Tahoe.Foolscap.Tests.Rig;

/// <summary>A caller that sends and reads only what a test tells it to.</summary>
internal sealed class RawPeer(Stream stream) : IDisposable
{
    private BananaReader? reader;
    private int pings;

    public int Pings => pings;

    public Stream Stream => stream;

    public static async Task<SslStream> SecureAsync(Tub tub, NodeCertificate? identity)
    {
        var plain = await new TcpDialer().ConnectAsync(HintOf(tub.Port), Cancellation);
        await TlsUpgrade.RequestAsync(plain, tub.Identity.TubId, HintOf(tub.Port), Cancellation);
        return await new PinnedTls(new TcpDialer(), _ => true, new("foolscap"), identity).SecureAsync(plain, Cancellation);
    }

    /// <param name="swissnum">If given, what it names becomes object 1.</param>
    public static async Task<RawPeer> ConnectAsync(Tub tub, string? swissnum = null)
    {
        var identity = IdentityThat(decides: false, tub.Identity);
        var peer = new RawPeer((await new Handshake(identity.TubId).RunAsync(await SecureAsync(tub, identity), "", null, Cancellation)).Stream);
        if (swissnum is not null)
        {
            await peer.CallAsync(0, "getReferenceByName", swissnum.ToBytes());
            Assert.Equal("answer(1, object 1)", Show(await peer.ReadAsync()));
        }

        return peer;
    }

    public async Task SendAsync(BananaWriter message) => await stream.WriteAsync(message.Written, Cancellation);

    public Task CallAsync(long target, string method, params object?[] arguments) =>
        SendAsync(new BananaWriter(Vocabulary.Standard).Write(new Group("call", [1, target, method.ToBytes(), new Group("arguments", [arguments.Length, .. arguments])])));

    public async Task<Group?> ReadAsync()
    {
        reader ??= new(stream, Vocabulary.Standard, 64 << 20) { Pinged = _ => Interlocked.Increment(ref pings) };
        return (await reader.ReadAsync(Cancellation).WaitAsync(Limit, Cancellation))?.Root;
    }

    /// <summary>Reads until the other end hangs up.</summary>
    /// <returns>How many messages came first.</returns>
    public async Task<int> DrainAsync()
    {
        var count = 0;
        try
        {
            while (await ReadAsync() is not null)
            {
                count++;
            }
        }
        catch (IOException)
        {
            // A reset is a way to hang up too.
        }

        return count;
    }

    public void Dispose() => stream.Dispose();
}
