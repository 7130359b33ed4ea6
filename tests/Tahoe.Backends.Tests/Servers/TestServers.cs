namespace Tahoe.Backends.Tests.Servers;

/// <summary>The servers that tests/with-servers started, or that the environment names.</summary>
internal static class TestServers
{
    public static string Address(string kind) => Require($"TAHOE_TEST_{kind.ToUpperInvariant()}");

    public static bool IsOurs(string kind) => File.Exists(Path.Join(Environment.GetEnvironmentVariable("TAHOE_TEST_SERVERS"), $"{kind}.json"));

    /// <summary>Stops a server, and starts it again whatever happens meanwhile. Only a test that runs alone may.</summary>
    public static async Task WhileStoppedAsync(string kind, Func<Task> meanwhile)
    {
        Assert.SkipUnless(IsOurs(kind), "Someone else's server cannot be restarted.");
        var control = new TahoeProgram(Require("TAHOE_TEST_CONTROL"));
        (await control.RunAsync(["--stop", kind])).Succeeded();
        try
        {
            await meanwhile();
        }
        finally
        {
            (await control.RunAsync(["--start", kind])).Succeeded();
        }
    }

    private static string Require(string variable)
    {
        var value = Environment.GetEnvironmentVariable(variable);
        var advice = $"{variable} is not set; run the tests through tests/with-servers.";
        Assert.SkipWhen(string.IsNullOrEmpty(value) && string.IsNullOrEmpty(Environment.GetEnvironmentVariable("CI")), advice);
        Assert.False(string.IsNullOrEmpty(value), advice);
        return value;
    }
}
