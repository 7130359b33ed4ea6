using System.Text.Json.Nodes;

namespace Tahoe.Grid.Tests.Deployment;

/// <summary>Real Helm, on the chart, as the release "tahoe" in the namespace "grid".</summary>
internal static class Helm
{
    private static readonly string Chart = Path.Join(TahoeProgram.RepositoryRoot, "helm/tahoe-server");

    private static readonly Lazy<Task<TahoeProgram>> Program = new(async () =>
        new((await new TahoeProgram(Path.Join(TahoeProgram.RepositoryRoot, "tests/install-helm")).RunAsync([])).Succeeded().Output.Trim()));

    /// <param name="values">As for --set.</param>
    public static Task<CommandResult> LintAsync(string values) => RunAsync(["lint", "--strict", Chart], values);

    public static Task<CommandResult> TemplateAsync(string values, params string[] options) => RunAsync(["template", "tahoe", Chart, .. options], values);

    public static async Task<List<JsonNode>> RenderAsync(string values, params string[] options) => Manifests.Parse((await TemplateAsync(values, options)).Succeeded().Output);

    // With no cluster's address, none is ever asked.
    public static async Task<CommandResult> RunAsync(string[] arguments, string values) =>
        await (await Program.Value).RunAsync([.. arguments, "--namespace=grid", "--kubeconfig=/dev/null", $"--set={values}"]);
}
