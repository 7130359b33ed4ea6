using System.Text.Json;
using Tahoe.Cli.Gateway;
using Tahoe.Cli.Invocation;

namespace Tahoe.Cli.Checking;

/// <summary>Reads the gateway's walk of a tree: a line of JSON for each object, and then the totals or an error.</summary>
internal static class TreeWalk
{
    private const int MaxErrorChars = 4096;

    /// <param name="raw">If given, takes every line in place of <paramref name="visit"/>.</param>
    /// <param name="visit">Takes each file and directory.</param>
    public static async Task FollowAsync(GatewayClient gateway, string target, TextWriter? raw, Action<JsonElement> visit, CancellationToken cancellation)
    {
        using var response = await gateway.SendAsync(HttpMethod.Post, target, body: null, "Error", cancellation);
        using var reader = new StreamReader(await response.Content.ReadAsStreamAsync(cancellation));
        string? type = null;
        while (await reader.ReadLineAsync(cancellation) is { } line)
        {
            raw?.WriteLine(line);
            if (line.StartsWith("ERROR:", StringComparison.Ordinal))
            {
                var rest = new char[MaxErrorChars];
                var details = new string(rest, 0, await reader.ReadBlockAsync(rest, cancellation));
                raw?.Write(details);
                throw new CommandException($"{line}\n{details}".TrimEnd());
            }

            var unit = GatewayClient.Parse(line);
            type = unit.Text("type");
            if (raw is null && type is "file" or "directory")
            {
                visit(unit);
            }
        }

        if (type != "stats")
        {
            throw new CommandException("The gateway broke off before the end of the tree.");
        }
    }

    /// <returns>Empty for the top of the tree.</returns>
    public static string PathOf(JsonElement unit) => string.Join('/', unit.Items("path").Select(name => name.GetString()));
}
