using System.Collections.Concurrent;
using System.Net;
using System.Net.NetworkInformation;
using System.Net.Sockets;

namespace Tahoe.Grid.Tests.Harness;

internal static class Ports
{
    private static readonly ConcurrentDictionary<int, bool> Given = [];

    /// <summary>A free port that no other test of this run gets, below those that outgoing connections and the program itself pick.</summary>
    public static int Next()
    {
        while (true)
        {
            var port = Random.Shared.Next(10000, 15000);
            if (Given.TryAdd(port, true) && !IsListening(port))
            {
                return port;
            }
        }
    }

    public static string Endpoint(int port) => $"tcp:{port}:interface=127.0.0.1";

    // A probing socket would live on for a moment in any child that another test is starting.
    public static bool IsListening(int port) => IPGlobalProperties.GetIPGlobalProperties().GetActiveTcpListeners().Any(listener => listener.Port == port);

    public static TcpListener Occupy(int port)
    {
        var listener = new TcpListener(IPAddress.Loopback, port);
        listener.Start();
        return listener;
    }
}
