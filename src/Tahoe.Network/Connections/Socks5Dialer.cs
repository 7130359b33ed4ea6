using System.Net;
using System.Net.Sockets;
using System.Text;
using Tahoe.Core.Addresses;

namespace Tahoe.Network.Connections;

/// <summary>Connects through a SOCKS5 proxy, such as Tor. Names go to the proxy, and are never looked up here.</summary>
public sealed class Socks5Dialer(EndPoint proxy) : IDialer
{
    private const byte Version = 5;
    private const byte NoAuthentication = 0;
    private const byte Connect = 1;
    private const byte Ipv4 = 1;
    private const byte Name = 3;
    private const byte Ipv6 = 4;

    public bool Supports(ConnectionHint hint) => hint.Endpoint is { Host.Length: <= byte.MaxValue } endpoint && Ascii.IsValid(endpoint.Host);

    public async ValueTask<Stream> ConnectAsync(ConnectionHint hint, CancellationToken cancellation)
    {
        var target = Supports(hint) ? hint.Endpoint!.Value : throw new IOException($"{hint} is not an address that a proxy can reach");
        Stream? stream = null;
        try
        {
            stream = await TcpDialer.OpenAsync(proxy, cancellation);
            await RequestAsync(stream, target, cancellation);
            return stream;
        }
        catch (Exception error)
        {
            stream?.Dispose();
            if (error is IOException)
            {
                throw new IOException($"the SOCKS proxy at {proxy}: {(error is EndOfStreamException ? "it hung up" : error.Message)}", error);
            }

            throw;
        }
    }

    // RFC 1928.
    private static async Task RequestAsync(Stream stream, HostPort target, CancellationToken cancellation)
    {
        await stream.WriteAsync(new byte[] { Version, 1, NoAuthentication }, cancellation);
        if (await ReadAsync(2) is not [Version, NoAuthentication])
        {
            throw new IOException("it does not offer SOCKS5 without a password");
        }

        byte[] address = IPAddress.TryParse(target.Host, out var numeric)
            ? [numeric.AddressFamily == AddressFamily.InterNetwork ? Ipv4 : Ipv6, .. numeric.GetAddressBytes()]
            : [Name, (byte)target.Host.Length, .. Encoding.ASCII.GetBytes(target.Host)];
        await stream.WriteAsync((byte[])[Version, Connect, 0, .. address, (byte)(target.Port >> 8), (byte)target.Port], cancellation);
        var boundAddressBytes = await ReadAsync(4) switch
        {
            [Version, 0, _, Ipv4] => 4,
            [Version, 0, _, Ipv6] => 16,
            [Version, 0, _, Name] => (await ReadAsync(1))[0],
            [Version, 2, ..] => throw new IOException("its rules forbid the connection"),
            [Version, 3 or 4, ..] => throw new IOException("the host cannot be reached"),
            [Version, 5, ..] => throw new IOException("the host refused the connection"),
            var reply => throw new IOException($"it failed with code {reply[1]}"),
        };
        await ReadAsync(boundAddressBytes + sizeof(ushort));

        async Task<byte[]> ReadAsync(int count)
        {
            var bytes = new byte[count];
            await stream.ReadExactlyAsync(bytes, cancellation);
            return bytes;
        }
    }
}

/// <summary>Gives each kind of hint its own way out. A kind that has none is not dialled.</summary>
public sealed class RoutingDialer(IDialer? tcp, IDialer? tor) : IDialer
{
    public bool Supports(ConnectionHint hint) => For(hint)?.Supports(hint) == true;

    public ValueTask<Stream> ConnectAsync(ConnectionHint hint, CancellationToken cancellation) =>
        For(hint)?.ConnectAsync(hint, cancellation) ?? throw new IOException($"this node is set not to dial {hint.Kind} addresses");

    private IDialer? For(ConnectionHint hint) => hint.Kind switch { ConnectionHint.TcpKind => tcp, ConnectionHint.TorKind => tor, _ => null };
}
