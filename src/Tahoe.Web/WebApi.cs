using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Logging;
using Tahoe.Client;
using Tahoe.Web.Directories;
using Tahoe.Web.Errors;
using Tahoe.Web.Operations;
using Tahoe.Web.Pages;
using Tahoe.Web.Paths;
using Tahoe.Web.Requests;
using Tahoe.Web.Static;
using Tahoe.Web.Status;
using Tahoe.Web.Welcome;

namespace Tahoe.Web;

/// <summary>A gateway's web API. The first segment of a path picks its route.</summary>
public sealed class WebApi : IAsyncDisposable
{
    private readonly Dictionary<string, Func<WebRequest, Task>> routes;
    private readonly OperationTable operations;
    private readonly ErrorReplies errors;
    private readonly Admission admission;
    private readonly string spoolDirectory;

    public WebApi(GridClient client, WebApiOptions options, TimeProvider clock, ILoggerFactory logs)
    {
        (errors, spoolDirectory) = (new(logs.CreateLogger<WebApi>()), options.SpoolDirectory);
        operations = new(clock, errors);
        admission = new(clock);
        var (transfers, listings) = (new TransferLog(clock), new Listings());
        client.RecordSurveys(transfers.StartSurvey);
        Site = new("Gateway", clock) { Links = [new("Welcome", "/"), new("Status", "/status/")] };
        if (options.HelperFigures is not null)
        {
            Site.Links.Add(new("Helper", "/helper_status"));
        }

        CapRoutes Caps(WebRequest request) => new(new(client, options, transfers, listings, request.Response), operations, errors);
        routes = new()
        {
            [""] = request => WelcomeRoute.SendAsync(request, options.Status()),
            ["uri"] = request => Caps(request).HandleAsync(request),
            ["cap"] = request => Caps(request).HandleAsync(request),
            ["file"] = request => Caps(request).HandleNamedAsync(request),
            ["named"] = request => Caps(request).HandleNamedAsync(request),
            ["operations"] = operations.HandleAsync,
            ["status"] = request => StatusRoute.SendAsync(request, transfers),
            ["helper_status"] = request => HelperRoute.SendAsync(request, options.HelperFigures?.Invoke()),
            ["static"] = request => StaticRoute.SendAsync(request, options.StaticDirectory),
        };
    }

    internal Site Site { get; }

    /// <summary>Adds or replaces the route for every path that starts with <paramref name="segment"/>. Call it before serving.</summary>
    /// <remarks>A posted form has been read by the time the handler runs.</remarks>
    public void Map(string segment, RequestDelegate handle) => Map(segment, (WebRequest request) => handle(request.Context));

    public async Task HandleAsync(HttpContext context)
    {
        Site.Enter(context);
        try
        {
            using var request = new WebRequest(context);
            var route = request.Path is [var first, ..] && routes.TryGetValue(first, out var found) ? found : throw WebError.NotFound();

            // The node's own pages cost little, and matter most when it is busy.
            await (request.Path[0] is "uri" or "cap" or "file" or "named" || Admission.HasBody(context) ? request.EnterAsync(admission) : default);
            await request.ReadFormAsync(spoolDirectory);
            await route(request);
        }
        catch (Exception error)
        {
            await errors.SendAsync(context, error);
        }
    }

    /// <summary>Ends the operations that run in the background.</summary>
    public ValueTask DisposeAsync()
    {
        admission.Dispose();
        return operations.DisposeAsync();
    }

    internal void Map(string segment, Func<WebRequest, Task> handle) => routes[segment] = handle;
}
