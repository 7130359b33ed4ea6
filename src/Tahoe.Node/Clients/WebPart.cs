using System.Buffers.Text;
using System.Security.Cryptography;
using Microsoft.AspNetCore.Http;
using Tahoe.Client;
using Tahoe.Core.Shares;
using Tahoe.Network.Servers;
using Tahoe.Node.Configuration;
using Tahoe.Node.Directories;
using Tahoe.Node.Helping;
using Tahoe.Node.Introducers;
using Tahoe.Node.Running;
using Tahoe.Node.Servers.Figures;
using Tahoe.Web;
using Tahoe.Web.Pages;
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
            var (introducers, pool, encoding) = (node.Find<AnnouncementsPart>()!, node.Find<ServerPool>()!, ClientSettings.Encoding(node.Configuration));
            var options = new WebApiOptions
            {
                Status = () => Describe(introducers, pool, encoding),
                HelperFigures = node.Find<HelperPart>() is { } helper ? helper.ReadFigures : null,
                Prohibition = node.Find<IBlacklist>()!.ReasonFor,
                DirectoryFormat = node.Configuration.Get(ClientSettings.DirectoryFormat),
                StaticDirectory = node.Directory.PathOf(node.Configuration.Get(ClientSettings.StaticDirectory)),
                SpoolDirectory = node.Directory.PathOf(node.Configuration.Get(NodeSettings.TempDirectory)),
            };
            var api = node.Provide(node.Lifetime.Own(new WebApi(node.Find<GridClient>()!, options, node.Clock, node.Logs)));
            (api.Site.Nickname, api.Site.NodeId) = (node.Configuration.Get(NodeSettings.Nickname), node.Key.PublicKey.ServerId);
            MapStorage(node, api);
            api.Site.Links.Add(new("Statistics", "/statistics"));
            api.Map("statistics", (HttpContext context) => StatisticsRoutes.SendStatisticsAsync(context, node.Statistics.ReadFiguresAsync, hasGateway: true));
            node.AfterListening(starting => ServeAsync(node, endpoint, api, starting));
        }

        return Task.CompletedTask;
    }

    private static void MapStorage(NodeContext node, WebApi api)
    {
        if (node.Find<ServerMonitor>() is not { } server)
        {
            api.Map("storage", (HttpContext context) => StatisticsRoutes.SendStorageAsync(context, read: null));
            return;
        }

        var (json, overview) = (new StorageJson(server), new Lazy<StorageOverviewReader>(() => new(server, node.Clock)));
        api.Site.Role = "Storage server and gateway";
        api.Site.Links.Add(new("Storage", "/storage"));
        api.Map("storage", (HttpContext context) => StatisticsRoutes.SendStorageAsync(context, json.ReadAsync, async () =>
        {
            var read = await overview.Value.ReadAsync(context.RequestAborted);
            await context.Response.WritePageAsync(() => new StoragePage(server, read));
        }));
    }

    private static async Task ServeAsync(NodeContext node, WebEndpoint endpoint, WebApi api, CancellationToken cancellation)
    {
        // Programs written for Python Tahoe expect this file.
        node.Directory.Write("private/api_auth_token", Base64Url.EncodeToString(RandomNumberGenerator.GetBytes(32)) + "=");
        var listener = await node.ListenAsync(NodeSettings.WebPort, WebListener.StartAsync(node, endpoint, api.HandleAsync, cancellation));
        node.Directory.Write(NodeDirectory.WebUrlFile, listener.LocalUrl);
    }

    private static GridStatus Describe(AnnouncementsPart introducers, ServerPool pool, EncodingParameters encoding)
    {
        var connected = pool.Connected;
        var uncertified = connected.Where(server => !server.TakesNewShares).Select(server => server.Id).ToHashSet();
        return new(introducers.Statuses, [.. pool.Statuses.Select(server => Describe(server, uncertified))])
        {
            IntroducerNames = introducers.Names,
            Encoding = encoding,
            Writable = connected.Count(server => server.TakesNewShares && server.Version.MaximumImmutableShareSize > 0),
        };
    }

    private static KnownServer Describe(ServerStatus server, HashSet<string> uncertified) => new(
        server.Announcement.ServerId,
        server.Announcement.Nickname,
        server.Connection.Summary,
        server.Version?.AvailableSpace,
        server.Announcement.Version is "" ? server.Version?.ApplicationVersion : server.Announcement.Version,
        server.Connection.LastContact)
    {
        Since = server.Connection.Since,
        IsUncertified = uncertified.Contains(server.Announcement.ServerId),
    };
}
