using System.Text.Json.Nodes;
using Tahoe.Core.Statistics;
using Tahoe.Web.Pages;
using Tahoe.Web.Requests;

namespace Tahoe.Web.Status;

/// <summary><c>/helper_status</c>. Its JSON has the counters and the stats side by side, as Python Tahoe's has.</summary>
internal static class HelperRoute
{
    /// <param name="helper">Null on a node that is no upload helper.</param>
    public static Task SendAsync(WebRequest request, NodeFigures? helper)
    {
        var figures = helper?.Counters.Concat(helper.Stats).ToDictionary(figure => figure.Key, figure => (long)figure.Value);
        return request.Arguments.Choice("t", "HTML", "JSON") == "HTML"
            ? request.Response.WritePageAsync(() => figures is null ? new MessagePage("Upload helper", "No helper is running.") : new HelperPage(figures))
            : request.Response.WriteJsonAsync(new JsonObject((figures ?? []).Select(figure => KeyValuePair.Create(figure.Key, (JsonNode?)figure.Value))));
    }
}
