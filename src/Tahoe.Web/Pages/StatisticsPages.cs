using System.Text.Json.Nodes;
using Tahoe.Core.Statistics;
using static Tahoe.Web.Pages.Forms;

namespace Tahoe.Web.Pages;

internal static class StatisticsPages
{
    public static Page Statistics(NodeFigures figures) =>
        new("Statistics", Html.Of($"""{Link("?t=json", "JSON")} {Link("?t=openmetrics", "OpenMetrics")}{Sections(figures.ToJson())}"""));

    public static Page Storage(JsonObject status) => new("Storage", Html.Of($"""{Link("?t=json", "JSON")}{Sections(status)}"""));

    private static Html Sections(JsonObject sections) => Html.Each(
        sections.Where(section => section.Value is JsonObject),
        section => Html.Of($"<h2>{section.Key}</h2>{Table(["Name", "Value"], section.Value!.AsObject(), figure => [figure.Key, figure.Value])}"));
}
