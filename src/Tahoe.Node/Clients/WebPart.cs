using System.Buffers.Text;
using System.Net;
using System.Security.Cryptography;
using Tahoe.Client;
using Tahoe.Network.Servers;
using Tahoe.Node.Directories;
using Tahoe.Node.Introducers;
using Tahoe.Node.Running;
using Tahoe.Web;
using Tahoe.Web.Welcome;

namespace Tahoe.Node.Clients;

/// <summary>Serves a gateway's web API on web.port.</summary>
internal static class WebPart
{
    public static Task AddAsync(NodeContext node, CancellationToken cancellation)
    {
        if (node.Configuration.Get(NodeSettings.WebPort) is { } endpoint)
        {
            node.AfterListening(starting => ServeAsync(node, endpoint, starting));
        }

        return Task.CompletedTask;
    }

    private static async Task ServeAsync(NodeContext node, IPEndPoint endpoint, CancellationToken cancellation)
    {
        var (introducers, pool) = (node.Find<AnnouncementsPart>()!, node.Find<ServerPool>()!);
        var api = new WebApi(node.Find<GridClient>()!, () => new(introducers.Statuses, [.. pool.Statuses.Select(Describe)]), node.Logs);

        // Programs written for Python Tahoe expect this file.
        node.Directory.Write("private/api_auth_token", Base64Url.EncodeToString(RandomNumberGenerator.GetBytes(32)) + "=");
        var listener = await node.ListenAsync(NodeSettings.WebPort, WebListener.StartAsync(endpoint, api.HandleAsync, node.Logs, cancellation));
        node.Directory.Write(NodeDirectory.WebUrlFile, listener.LocalUrl);
    }

    private static KnownServer Describe(ServerStatus server) => new(
        server.Announcement.ServerId,
        server.Announcement.Nickname,
        server.Connection.Summary,
        server.Version?.AvailableSpace,
        server.Announcement.Version is "" ? server.Version?.ApplicationVersion : server.Announcement.Version,
        server.Connection.LastContact);
}
