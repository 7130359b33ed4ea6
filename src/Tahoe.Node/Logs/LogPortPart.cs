using System.Net;
using System.Net.Sockets;
using Microsoft.Extensions.Logging;
using Tahoe.Core.Addresses;
using Tahoe.Network.Listening;
using Tahoe.Network.Logs;
using Tahoe.Node.Directories;
using Tahoe.Node.Running;

namespace Tahoe.Node.Logs;

/// <summary>Lets `tahoe debug tail` follow the node, through a port on loopback.</summary>
/// <remarks>A bare socket waits there, and relays to a listener that it starts for the first caller: an unwatched node loads no gRPC.</remarks>
internal sealed partial class LogPortPart(NodeContext node, LogFeed feed, Swissnum swissnum)
{
    private const int MaxConnections = 16;
    private static readonly TimeSpan Farewell = TimeSpan.FromSeconds(2);

    private TubListener? listener;

    /// <summary>Comes after the store is claimed, since the file that it replaces tells that Python Tahoe has run here.</summary>
    public static void Add(NodeContext node, LogFeed feed)
    {
        try
        {
            var door = node.Lifetime.OwnDisposable(new TcpListener(IPAddress.Loopback, 0));
            door.Start();
            var furl = new Furl(node.Certificate.TubId, [ConnectionHint.Tcp($"{IPAddress.Loopback}", ((IPEndPoint)door.LocalEndpoint).Port)], Swissnum.Create());
            node.Directory.Write(NodeDirectory.LogPortFile, furl.Reveal());
            node.Lifetime.Run(stopping => new LogPortPart(node, feed, furl.Swissnum).ServeAsync(door, stopping));
        }
        catch (Exception error) when (error is SocketException or IOException or UnauthorizedAccessException)
        {
            LogUnavailable(node.Logs.CreateLogger<LogPortPart>(), error.Message);
        }
    }

    /// <summary>Python Tahoe's log port has a tub id of its own, and this one has the node's.</summary>
    public static bool IsPythons(NodeDirectory directory) =>
        directory.Read(NodeDirectory.LogPortFile) is { } text && !text.StartsWith($"pb://{directory.Read("my_nodeid")}@", StringComparison.Ordinal);

    private static async Task RelayAsync(Socket caller, IPEndPoint target)
    {
        await using var outer = new NetworkStream(caller, ownsSocket: true);
        using var inner = new TcpClient(target.AddressFamily) { NoDelay = true };
        await inner.ConnectAsync(target);
        await Task.WhenAny(outer.CopyToAsync(inner.GetStream()), inner.GetStream().CopyToAsync(outer));
    }

    private async Task ServeAsync(TcpListener door, CancellationToken stopping)
    {
        var relays = new List<Task>();
        try
        {
            while (true)
            {
                if (await AcceptAsync(door, stopping) is { } caller)
                {
                    relays.RemoveAll(relay => relay.IsCompleted);
                    if (relays.Count < MaxConnections)
                    {
                        relays.Add(RelayAsync(caller, listener!.Endpoints[0]));
                    }
                    else
                    {
                        caller.Dispose();
                    }
                }
            }
        }
        finally
        {
            // Followers hang up once they have the last lines. Closing the listener ends any other relay.
            await Task.WhenAll(relays).WaitAsync(Farewell, node.Clock, CancellationToken.None).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            await (listener?.DisposeAsync() ?? ValueTask.CompletedTask);
        }
    }

    /// <returns>Null after a failure, such as a lack of file descriptors, which is no reason to stop the node.</returns>
    private async Task<Socket?> AcceptAsync(TcpListener door, CancellationToken stopping)
    {
        Socket? caller = null;
        try
        {
            caller = await door.AcceptSocketAsync(stopping);
            listener ??= await ListenAsync(stopping);
            return caller;
        }
        catch (Exception error) when (error is SocketException or IOException)
        {
            caller?.Dispose();
            LogUnavailable(node.Logs.CreateLogger<LogPortPart>(), error.Message);
            await Task.Delay(TimeSpan.FromSeconds(5), node.Clock, stopping);
            return null;
        }
    }

    private Task<TubListener> ListenAsync(CancellationToken stopping) => TubListener.StartAsync(
        new(node.Certificate, [new(IPAddress.Loopback, 0)]) { Services = [LogPortService.Create(feed, swissnum, stopping)] }, node.Clock, node.Logs, stopping);

    [LoggerMessage(LogLevel.Warning, "The log port cannot be used: {Reason}")]
    private static partial void LogUnavailable(ILogger log, string reason);
}
