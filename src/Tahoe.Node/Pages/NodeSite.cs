using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Logging;
using Tahoe.Node.Directories;
using Tahoe.Node.Running;
using Tahoe.Web.Errors;
using Tahoe.Web.Pages;
using Tahoe.Web.Requests;
using Tahoe.Web.Statistics;

namespace Tahoe.Node.Pages;

/// <summary>Serves web.port on a node that has no gateway: one page of its own, and its statistics.</summary>
internal sealed class NodeSite(NodeContext node, Site site, Func<WebRequest, Task> front)
{
    private readonly ErrorReplies errors = new(node.Logs.CreateLogger<NodeSite>());

    /// <param name="name">That of the link to the front page.</param>
    public static void Add(NodeContext node, string name, Func<WebRequest, Task> front)
    {
        if (node.Configuration.Get(NodeSettings.WebPort) is not { } endpoint)
        {
            return;
        }

        var site = new Site(name, node.Clock)
        {
            Nickname = node.Configuration.Get(NodeSettings.Nickname),
            NodeId = node.Certificate.TubId.ToString(),
            Links = [new(name, "/"), new("Statistics", "/statistics")],
        };
        node.AfterListening(async starting =>
        {
            var listener = await node.ListenAsync(NodeSettings.WebPort, WebListener.StartAsync(node, endpoint, new NodeSite(node, site, front).HandleAsync, starting));
            node.Directory.Write(NodeDirectory.WebUrlFile, listener.LocalUrl);
        });
    }

    /// <summary>For a node that has nothing to show but its statistics.</summary>
    public static void Add(NodeContext node, string name) =>
        Add(node, name, request => StatisticsRoutes.SendStatisticsAsync(request.Context, node.Statistics.ReadFiguresAsync, hasGateway: true));

    private async Task HandleAsync(HttpContext context)
    {
        site.Enter(context);
        try
        {
            using var request = new WebRequest(context);
            request.RequireMethod("GET", "HEAD");
            await (request.Path switch
            {
                [""] => front(request),
                ["statistics", ..] => StatisticsRoutes.SendStatisticsAsync(context, node.Statistics.ReadFiguresAsync, hasGateway: true),
                _ => throw WebError.NotFound(),
            });
        }
        catch (Exception error)
        {
            await errors.SendAsync(context, error);
        }
    }
}
