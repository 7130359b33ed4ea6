using System.Text.Json.Nodes;
using Tahoe.Web.Errors;
using Tahoe.Web.Pages;
using Tahoe.Web.Requests;

namespace Tahoe.Web.Welcome;

internal static class WelcomeRoute
{
    public static Task SendAsync(WebRequest request, GridStatus status)
    {
        request.RequireMethod("GET", "HEAD", "POST");
        return request.Path is not [_] ? throw WebError.NotFound()
            : request.Arguments.Choice("t", "HTML", "JSON") == "HTML" ? request.Response.WritePageAsync(() => new WelcomePage(status))
            : request.Response.WriteJsonAsync(Json(status), Replies.Json);
    }

    private static JsonObject Json(GridStatus status) => new()
    {
        ["introducers"] = new JsonObject { ["statuses"] = new JsonArray([.. status.Introducers.Select(line => JsonValue.Create(line))]) },
        ["servers"] = new JsonArray([.. status.Servers.Select(server => new JsonObject
        {
            ["nodeid"] = server.Id,
            ["connection_status"] = server.ConnectionStatus,
            ["available_space"] = server.AvailableSpace,
            ["nickname"] = server.Nickname,
            ["version"] = server.Version,
            ["last_received_data"] = server.LastContact?.ToUnixTimeMilliseconds() / 1000.0,
        })]),
    };
}
