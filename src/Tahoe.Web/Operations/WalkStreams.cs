using System.Text.Json.Nodes;
using Microsoft.AspNetCore.Http;
using Tahoe.Client.Traversal;
using Tahoe.Core.Caps;
using Tahoe.Web.Checking;
using Tahoe.Web.Errors;
using Tahoe.Web.Requests;

namespace Tahoe.Web.Operations;

/// <summary>Walks that send a line of JSON for each object, then one of totals, or one that starts with <c>ERROR:</c>.</summary>
internal static class WalkStreams
{
    public static Task SendManifestAsync(WebRequest request, DeepWalk walk, ErrorReplies errors) =>
        SendAsync(request, walk, walk.Tree.VisitAsync(request.Cancellation).Select(Describe), errors);

    public static Task SendChecksAsync(WebRequest request, DeepWalk walk, Checks checks, ErrorReplies errors)
    {
        return SendAsync(request, walk, walk.Tree.InspectAsync(CheckAsync, request.Cancellation), errors);

        async Task<JsonObject> CheckAsync(Visit visit, CancellationToken cancellation)
        {
            var unit = Describe(visit);
            unit[checks.Repairs ? "check-and-repair-results" : "check-results"] = (await checks.CheckInWalkAsync(visit.Target.Cap, cancellation)).ToJson();
            return unit;
        }
    }

    private static JsonObject Describe(Visit visit)
    {
        var cap = visit.Target.Cap;
        return new()
        {
            ["path"] = DeepWalk.PathOf(visit),
            ["cap"] = visit.Target.Text,
            ["type"] = cap is null ? "unknown" : cap is FileCap ? "file" : "directory",
            ["verifycap"] = cap?.Verifier?.Text ?? "",
            ["repaircap"] = cap switch { { IsWriteable: true } => cap.Text, ChkCap file => file.Verifier.Text, _ => "" },
            ["storage-index"] = cap?.Index?.ToString() ?? "",
        };
    }

    private static async Task SendAsync(WebRequest request, DeepWalk walk, IAsyncEnumerable<JsonObject> units, ErrorReplies errors)
    {
        using var stream = await JsonStream.StartAsync(request.Response, indented: false);
        try
        {
            await foreach (var unit in units)
            {
                unit.WriteTo(stream.Writer);
                await stream.EndLineAsync();
            }
        }
        catch (Exception error) when (!request.Cancellation.IsCancellationRequested)
        {
            await request.Response.WriteAsync($"ERROR: {errors.Describe(error).Text}\n", request.Cancellation);
            return;
        }

        new JsonObject { ["type"] = "stats", ["stats"] = walk.Statistics() }.WriteTo(stream.Writer);
        await stream.EndLineAsync();
    }
}
