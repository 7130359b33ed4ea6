using System.Globalization;
using System.Net;
using System.Text;

namespace Tahoe.Grid.Tests.Harness;

internal static class OpsPort
{
    public static TestNode WithOpsPort(this TestNode node) => node.Configure("node", "ops.port", Ports.Endpoint(0));

    public static string OpsUrl(this TestNode node, string path = "") => node.Read("ops.url") + path;

    /// <summary>Asks any address, whether or not the node has a web port.</summary>
    public static async Task<(HttpStatusCode Status, string Text)> AskOpsAsync(this TestNode node, string path, HttpMethod? method = null)
    {
        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false }) { Timeout = Wait.Limit };
        using var response = await http.SendAsync(new(method ?? HttpMethod.Get, node.OpsUrl(path)), Wait.Cancellation);
        return (response.StatusCode, Encoding.UTF8.GetString(await response.Content.ReadAsByteArrayAsync(Wait.Cancellation)));
    }

    public static Task BecomesAsync(this TestNode node, HttpStatusCode readiness) =>
        Wait.UntilAsync($"/readyz to say {readiness}", async () => (await node.AskOpsAsync("readyz")).Status == readiness);

    /// <returns>Each series as it is written, with its labels, and its value.</returns>
    public static async Task<Dictionary<string, double>> MetricsAsync(this TestNode node) => (await node.AskOpsAsync("metrics")).Text
        .Split('\n').Where(line => line is [not '#', ..])
        .ToDictionary(line => line[..line.LastIndexOf(' ')], line => double.Parse(line[line.LastIndexOf(' ')..].Replace("+Inf", "Infinity"), CultureInfo.InvariantCulture));

    /// <summary>The first reading in which every source answered, as on a busy machine one may not.</summary>
    public static async Task<Dictionary<string, double>> WholeMetricsAsync(this TestNode node)
    {
        Dictionary<string, double> metrics = [];
        await Wait.UntilAsync("every source of figures", async () =>
            (metrics = await node.MetricsAsync()).All(series => !series.Key.StartsWith("tahoe_statistics_source_up", StringComparison.Ordinal) || series.Value == 1));
        return metrics;
    }
}
