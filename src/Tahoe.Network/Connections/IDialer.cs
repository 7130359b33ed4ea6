using System.Net;
using System.Net.Sockets;
using Tahoe.Core.Addresses;

namespace Tahoe.Network.Connections;

/// <summary>Opens every outgoing connection, so that one choice decides how a node reaches others.</summary>
public interface IDialer
{
    bool Supports(ConnectionHint hint);

    /// <exception cref="IOException">The peer could not be reached.</exception>
    ValueTask<Stream> ConnectAsync(ConnectionHint hint, CancellationToken cancellation);
}

/// <summary>Connects directly. It never uses a proxy from the environment.</summary>
public sealed class TcpDialer : IDialer
{
    public bool Supports(ConnectionHint hint) => hint is { Kind: ConnectionHint.TcpKind, Endpoint: not null };

    public async ValueTask<Stream> ConnectAsync(ConnectionHint hint, CancellationToken cancellation) =>
        await OpenAsync(EndPointOf(Supports(hint) ? hint.Endpoint!.Value : throw new IOException($"{hint} is not a TCP address")), cancellation);

    public static EndPoint EndPointOf(HostPort target) =>
        IPAddress.TryParse(target.Host, out var address) ? new IPEndPoint(address, target.Port) : new DnsEndPoint(target.Host, target.Port);

    internal static async Task<Stream> OpenAsync(EndPoint endpoint, CancellationToken cancellation)
    {
        var socket = endpoint is UnixDomainSocketEndPoint
            ? new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified)
            : new Socket(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
        try
        {
            await socket.ConnectAsync(endpoint, cancellation);
            return new NetworkStream(socket, ownsSocket: true);
        }
        catch (Exception error)
        {
            socket.Dispose();
            if (error is SocketException)
            {
                throw new IOException(error.Message, error);
            }

            throw;
        }
    }
}
