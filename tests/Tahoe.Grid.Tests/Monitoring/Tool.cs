namespace Tahoe.Grid.Tests.Monitoring;

internal static class Tool
{
    /// <summary>An installed program. Without it the calling test is skipped, or fails if CI is set.</summary>
    public static TahoeProgram Named(string name)
    {
        var path = $"{Environment.GetEnvironmentVariable("PATH")}:/usr/sbin".Split(':').Select(folder => Path.Join(folder, name)).FirstOrDefault(File.Exists);
        var advice = $"{name} is not installed; `make test` installs it.";
        Assert.SkipWhen(path is null && string.IsNullOrEmpty(Environment.GetEnvironmentVariable("CI")), advice);
        Assert.True(path is not null, advice);
        return new(path);
    }

    public static string OpsFile(string name) => Path.Join(TahoeProgram.RepositoryRoot, "ops", name);
}
