using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Logging;
using Tahoe.Client;
using Tahoe.Web.Errors;
using Tahoe.Web.Files;
using Tahoe.Web.Welcome;

namespace Tahoe.Web;

/// <summary>A gateway's web API.</summary>
public sealed class WebApi(GridClient client, Func<GridStatus> status, ILoggerFactory logs)
{
    private readonly FileRoutes files = new(client);
    private readonly ErrorReplies errors = new(logs.CreateLogger<WebApi>());

    public async Task HandleAsync(HttpContext context)
    {
        context.Response.Headers["Referrer-Policy"] = "no-referrer";
        context.Response.Headers.XFrameOptions = "DENY";
        context.Response.Headers.XContentTypeOptions = "nosniff";
        try
        {
            await RouteAsync(context);
        }
        catch (Exception error)
        {
            await errors.SendAsync(context, error);
        }
    }

    private Task RouteAsync(HttpContext context) => (context.Request.Method, (context.Request.Path.Value ?? "").Split('/')) switch
    {
        ("GET" or "HEAD", ["", ""]) => WelcomeRoute.SendAsync(context, status()),
        ("PUT", ["", "uri"] or ["", "uri", ""]) => files.PutAsync(context),
        ("GET" or "HEAD", ["", "uri", { Length: > 0 } cap]) => files.GetAsync(context, cap),
        (_, ["", ""] or ["", "uri"] or ["", "uri", _]) => throw new WebError(StatusCodes.Status405MethodNotAllowed, "This address does not take that method."),
        _ => throw new WebError(StatusCodes.Status404NotFound, "There is nothing at this address."),
    };
}
