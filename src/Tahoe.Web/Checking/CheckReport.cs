using System.Text.Json.Nodes;
using Tahoe.Client.Checking;
using Tahoe.Core.Shares;

namespace Tahoe.Web.Checking;

/// <summary>What a check of one object found, in Python Tahoe's JSON.</summary>
/// <param name="Index">Null for an object with no shares to check.</param>
/// <param name="Result">Null if the object has no shares, or could not be checked. Without a repair, its two halves are the same.</param>
/// <param name="Obstacle">Why it could not be checked.</param>
internal sealed record CheckReport(StorageIndex? Index, bool WithRepair, RepairResult? Result = null, string? Obstacle = null)
{
    public bool WasHealthy => Result?.Before.IsHealthy ?? Obstacle is null;

    public bool IsHealthy => Result?.After.IsHealthy ?? Obstacle is null;

    public static IEnumerable<JsonNode> CorruptShares(CheckResult? result) =>
        result?.SharesThatAre(ShareHealth.Corrupt).Select(each => new JsonArray(each.Server.Id, result.Index.ToString(), each.Share.Number)) ?? [];

    public string Summary(CheckResult? result) => result?.Summary ?? (Obstacle is null ? "Healthy" : $"Not checked: {Obstacle}");

    public JsonObject ToJson()
    {
        if (!WithRepair)
        {
            return ToJson(Result?.Before);
        }

        var json = new JsonObject { ["storage-index"] = Index?.ToString() ?? "", ["repair-attempted"] = Result?.WasAttempted ?? false };
        if (Index is not null)
        {
            (json["repair-successful"], json["pre-repair-results"], json["post-repair-results"]) = (Result?.WasSuccessful ?? false, ToJson(Result?.Before), ToJson(Result?.After));
        }

        if (Result?.Problem is { } problem)
        {
            json["repair-problem"] = problem;
        }

        return json;
    }

    /// <summary>An object that could not be checked has no counts, since zero would be untrue.</summary>
    public JsonObject ToJson(CheckResult? result)
    {
        var json = new JsonObject { ["storage-index"] = Index?.ToString() ?? "" };
        if (Index is not null)
        {
            json["summary"] = Summary(result);
        }

        json["results"] = result is null ? new() { ["healthy"] = Obstacle is null } : Counts(result);
        return json;
    }

    private static JsonObject Counts(CheckResult result) => new()
    {
        ["count-happiness"] = result.Happiness,
        ["count-shares-good"] = result.GoodShares,
        ["count-shares-needed"] = result.Needed,
        ["count-shares-expected"] = result.Total,
        ["count-good-share-hosts"] = result.GoodHosts,
        ["count-corrupt-shares"] = result.SharesThatAre(ShareHealth.Corrupt).Count(),
        ["list-corrupt-shares"] = new JsonArray([.. CorruptShares(result)]),
        ["servers-responding"] = Strings(result.Servers.Where(server => server.Failure is null).Select(server => server.Server.Id)),
        ["sharemap"] = new JsonObject(result.ShareMap.OrderBy(each => each.Share.Number).GroupBy(each => each.Share.Name, each => each.Server.Id)
            .Select(share => KeyValuePair.Create(share.Key, (JsonNode?)Strings(share.Order(StringComparer.Ordinal))))),
        ["count-wrong-shares"] = result.SharesThatAre(ShareHealth.OtherVersion).Count(),
        ["count-recoverable-versions"] = result.RecoverableVersions,
        ["count-unrecoverable-versions"] = result.UnrecoverableVersions,
        ["healthy"] = result.IsHealthy,
        ["recoverable"] = result.IsRecoverable,
    };

    private static JsonArray Strings(IEnumerable<string> values) => [.. values.Select(value => JsonValue.Create(value))];
}
