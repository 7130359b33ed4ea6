using System.Text.Json;
using System.Text.Json.Nodes;
using Microsoft.AspNetCore.Http;
using Tahoe.Web.Errors;

namespace Tahoe.Web.Welcome;

internal static class WelcomeRoute
{
    private static readonly JsonSerializerOptions Indented = new() { WriteIndented = true };

    public static Task SendAsync(HttpContext context, GridStatus status) => context.Request.Query["t"].ToString().ToUpperInvariant() switch
    {
        "JSON" => context.Response.WriteTextAsync(Json(status).ToJsonString(Indented) + "\n", contentType: "application/json; charset=utf-8"),
        "" => context.Response.WriteTextAsync(string.Join('\n', Lines(status)) + "\n"),
        _ => throw new WebError(StatusCodes.Status400BadRequest, "This page takes t=json, or no t= at all."),
    };

    private static IEnumerable<string> Lines(GridStatus status) =>
    [
        "Tahoe-LAFS gateway. PUT /uri stores a file, and GET /uri/CAP fetches it.",
        .. status.Introducers.Select(introducer => $"Introducer: {introducer}"),
        .. status.Servers.Select(server => $"Server {server.Nickname} ({server.Id}): {server.ConnectionStatus}"),
    ];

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
