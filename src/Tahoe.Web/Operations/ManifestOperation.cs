using System.Collections.Concurrent;
using System.Text.Json.Nodes;
using Microsoft.AspNetCore.Http;
using Tahoe.Client.Traversal;
using Tahoe.Core.Caps;
using Tahoe.Web.Pages;
using Tahoe.Web.Requests;

namespace Tahoe.Web.Operations;

/// <summary><c>t=start-manifest</c>. It holds the whole manifest, which <c>t=stream-manifest</c> does not.</summary>
internal sealed class ManifestOperation(DeepWalk walk) : ISlowOperation
{
    private readonly ConcurrentQueue<Visit> visits = new();

    public async Task RunAsync(CancellationToken cancellation)
    {
        await foreach (var visit in walk.Tree.VisitAsync(cancellation))
        {
            visits.Enqueue(visit);
        }
    }

    public Task SendAsync(WebRequest request, bool finished) => request.Arguments.Choice("output", "HTML", "TEXT", "JSON") switch
    {
        "HTML" => request.Response.WritePageAsync(() => new ManifestPage(visits, finished)),
        "TEXT" => SendTextAsync(request, finished),
        _ => SendJsonAsync(request, finished),
    };

    private async Task SendTextAsync(WebRequest request, bool finished)
    {
        request.Response.ContentType = Replies.PlainText;
        await request.Response.WriteAsync($"finished: {(finished ? "yes" : "no")}\n", request.Cancellation);
        foreach (var batch in visits.Chunk(256))
        {
            await request.Response.WriteAsync(string.Concat(batch.Select(visit => $"{string.Join('/', visit.Path)} {visit.Target.Text}\n")), request.Cancellation);
        }
    }

    private async Task SendJsonAsync(WebRequest request, bool finished)
    {
        using var stream = await JsonStream.StartAsync(request.Response);
        var json = stream.Writer;
        json.WriteStartObject();
        json.WritePropertyName("stats");
        walk.Statistics().WriteTo(json);
        json.WriteBoolean("finished", finished);
        json.WriteString("origin", walk.Origin);
        if (finished)
        {
            var verifiers = visits.Select(visit => visit.Target.Cap?.Verifier).OfType<Cap>();
            await stream.WriteArrayAsync("manifest", visits, (writer, visit) => new JsonArray(DeepWalk.PathOf(visit), visit.Target.Text).WriteTo(writer));
            await stream.WriteArrayAsync("verifycaps", verifiers, (writer, cap) => writer.WriteStringValue(cap.Text));
            await stream.WriteArrayAsync("storage-index", verifiers.Select(cap => cap.Index).Distinct(), (writer, index) => writer.WriteStringValue(index.ToString()));
        }

        json.WriteEndObject();
        await stream.EndLineAsync();
    }
}
