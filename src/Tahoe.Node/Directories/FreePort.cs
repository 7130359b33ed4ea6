using System.Net;
using System.Net.Sockets;

namespace Tahoe.Node.Directories;

public static class FreePort
{
    private const int Attempts = 1000;

    /// <summary>Picks below the range that outgoing connections use, so that none of them takes the port while its node is down.</summary>
    public static int Pick() => Enumerable.Range(0, Attempts).Select(_ => Random.Shared.Next(15000, 32000)).FirstOrDefault(IsFree) is > 0 and var port
        ? port
        : throw new NodeException("No free TCP port was found.");

    public static bool IsFree(int port)
    {
        using var probe = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
        try
        {
            probe.Bind(new IPEndPoint(IPAddress.Loopback, port));
            return true;
        }
        catch (SocketException)
        {
            return false;
        }
    }
}
