using System.Buffers.Text;
using System.Security.Cryptography;
using Tahoe.Client;
using Tahoe.Core.Shares;
using Tahoe.Network.Servers;
using Tahoe.Node.Configuration;
using Tahoe.Node.Directories;
using Tahoe.Node.Introducers;
using Tahoe.Node.Running;
using Tahoe.Node.Servers.Figures;
using Tahoe.Web;
using Tahoe.Web.Statistics;
using Tahoe.Web.Welcome;

namespace Tahoe.Node.Clients;

/// <summary>Serves a gateway's web API on web.port. It provides the <see cref="WebApi"/>, to which later parts may add routes.</summary>
internal static class WebPart
{
    public static Task AddAsync(NodeContext node, CancellationToken cancellation)
    {
        if (node.Configuration.Get(NodeSettings.WebPort) is { } endpoint)
        {
            var (introducers, pool) = (node.Find<AnnouncementsPart>()!, node.Find<ServerPool>()!);
            var options = new WebApiOptions
            {
                Status = () => new(introducers.Statuses, [.. pool.Statuses.Select(Describe)]),
                Prohibition = node.Find<IBlacklist>()!.ReasonFor,
                DirectoryFormat = node.Configuration.Get(ClientSettings.DirectoryFormat),
                StaticDirectory = node.Directory.PathOf(node.Configuration.Get(ClientSettings.StaticDirectory)),
                SpoolDirectory = node.Directory.PathOf(node.Configuration.Get(NodeSettings.TempDirectory)),
            };
            var api = node.Provide(node.Lifetime.Own(new WebApi(node.Find<GridClient>()!, options, node.Clock, node.Logs)));
            var storage = node.Find<ServerMonitor>() is { } server ? new StorageJson(server) : null;
            api.Map("statistics", context => StatisticsRoutes.SendStatisticsAsync(context, node.Statistics.ReadFiguresAsync, hasGateway: true));
            api.Map("storage", context => StatisticsRoutes.SendStorageAsync(context, storage is null ? null : storage.ReadAsync));
            node.AfterListening(starting => ServeAsync(node, endpoint, api, starting));
        }

        return Task.CompletedTask;
    }

    private static async Task ServeAsync(NodeContext node, WebEndpoint endpoint, WebApi api, CancellationToken cancellation)
    {
        // Programs written for Python Tahoe expect this file.
        node.Directory.Write("private/api_auth_token", Base64Url.EncodeToString(RandomNumberGenerator.GetBytes(32)) + "=");
        var listener = await node.ListenAsync(NodeSettings.WebPort, WebListener.StartAsync(node, endpoint, api.HandleAsync, cancellation));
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
