using System.Text.Json.Nodes;
using Microsoft.AspNetCore.Http;
using Tahoe.Client.Timing;
using Tahoe.Web.Errors;
using Tahoe.Web.Pages;
using Tahoe.Web.Requests;

namespace Tahoe.Web.Status;

internal static class StatusRoute
{
    public static Task SendAsync(WebRequest request, TransferLog transfers)
    {
        var ((active, recent), asPage) = (transfers.Snapshot(), request.Arguments.Choice("t", "HTML", "JSON") == "HTML");
        if (request.Path is [_] or [_, ""])
        {
            return asPage
                ? request.Response.WritePageAsync(() => new StatusPage(active, recent))
                : request.Response.WriteJsonAsync(new JsonObject { ["active"] = Describe(active), ["recent"] = Describe(recent) }, Replies.Json);
        }

        var transfer = active.Concat(recent).FirstOrDefault(each => request.Path is [_, var name] && name == each.Name)
            ?? throw new WebError(StatusCodes.Status404NotFound, "That operation is not among the running and recent ones.");
        return asPage ? request.Response.WritePageAsync(() => new TransferPage(transfer)) : request.Response.WriteJsonAsync(Describe(transfer), Replies.Json);
    }

    private static JsonArray Describe(List<Transfer> transfers) => [.. transfers.Select(Describe)];

    private static JsonObject Describe(Transfer transfer)
    {
        var about = new JsonObject
        {
            ["storage-index-string"] = transfer.Index?.ToString() ?? "",
            ["total-size"] = transfer.Size,
            ["status"] = transfer.State.ToString(),
            ["type"] = transfer.Kind.ToString().ToLowerInvariant(),
            ["id"] = transfer.Name,
            ["started"] = transfer.Started.ToUnixTimeMilliseconds() / 1000.0,
            ["seconds"] = transfer.Duration.TotalSeconds,
            ["servers"] = new JsonArray([.. transfer.Servers.Read().Select(Describe)]),
        };
        if (transfer.Kind == TransferKind.Upload)
        {
            (about["progress-hash"], about["progress-ciphertext"], about["progress-encode-push"]) = (transfer.Index is null ? 0 : 1, transfer.Progress, transfer.Progress);
        }
        else if (transfer.Kind == TransferKind.Download)
        {
            about["progress"] = transfer.Progress;
        }
        else if (transfer.Purpose is { } purpose)
        {
            about["mode"] = $"MODE_{purpose.ToString().ToUpperInvariant()}";
        }

        return about;
    }

    private static JsonObject Describe(ServerTime server) => new()
    {
        ["nodeid"] = server.Id,
        ["nickname"] = server.Nickname,
        ["requests"] = server.Requests,
        ["answers"] = server.Answers,
        ["bytes"] = server.Bytes,
        ["seconds"] = server.Total.TotalSeconds,
        ["slowest-seconds"] = server.Slowest.TotalSeconds,
    };
}
