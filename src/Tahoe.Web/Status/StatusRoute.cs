using System.Text.Json.Nodes;
using Tahoe.Web.Errors;
using Tahoe.Web.Pages;
using Tahoe.Web.Requests;

namespace Tahoe.Web.Status;

internal static class StatusRoute
{
    public static Task SendAsync(WebRequest request, TransferLog transfers)
    {
        var (active, recent) = request.Path is [_] or [_, ""] ? transfers.Snapshot() : throw WebError.NotFound();
        return request.Arguments.Choice("t", "HTML", "JSON") == "HTML"
            ? request.Response.WritePageAsync(NodePages.Status(active, recent))
            : request.Response.WriteJsonAsync(new JsonObject { ["active"] = Describe(active), ["recent"] = Describe(recent) }, Replies.Json);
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
        };
        if (transfer.Kind == TransferKind.Upload)
        {
            (about["progress-hash"], about["progress-ciphertext"], about["progress-encode-push"]) = (transfer.Index is null ? 0 : 1, transfer.Progress, transfer.Progress);
        }
        else if (transfer.Kind == TransferKind.Download)
        {
            about["progress"] = transfer.Progress;
        }

        return about;
    }
}
