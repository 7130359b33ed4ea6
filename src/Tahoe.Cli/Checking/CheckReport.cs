using System.Text.Json;
using Tahoe.Cli.Gateway;
using Tahoe.Cli.Terminal;

namespace Tahoe.Cli.Checking;

/// <summary>The gateway's JSON for one check, with or without a repair.</summary>
internal sealed class CheckReport(JsonElement report, bool withRepair)
{
    public string StorageIndex => report.GetProperty("storage-index").GetString() ?? "";

    /// <summary>What was found before any repair.</summary>
    public JsonElement Found => (withRepair ? report.Field("pre-repair-results") : report).Field("results");

    public bool WasHealthy => IsLiteral || Found.Flag("healthy");

    public bool IsHealthyAfterRepair => IsLiteral || report.Field("post-repair-results").Field("results").Flag("healthy");

    /// <summary>Null if no repair was tried.</summary>
    public bool? Repaired => report.Flag("repair-attempted") ? report.Flag("repair-successful") : null;

    public string Summary => withRepair ? (WasHealthy ? "healthy" : "not healthy") : Quoting.QuotedIfNeeded(report.Text("summary") ?? "Healthy (LIT)");

    public string[] CorruptShares => [.. Found.Items("list-corrupt-shares").Select(share => $"server {share[0]}, SI {share[1]}, shnum {share[2]}")];

    // Its bytes are in its cap, so there is nothing to lose.
    private bool IsLiteral => StorageIndex == "";

    public void PrintRepair(TextWriter output)
    {
        if (Repaired is { } success)
        {
            output.WriteLine(success ? " repair successful" : " repair failed");
        }
    }
}
