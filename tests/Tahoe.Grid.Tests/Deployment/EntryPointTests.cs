using System.Text.RegularExpressions;

namespace Tahoe.Grid.Tests.Deployment;

public sealed partial class EntryPointTests : IAsyncDisposable
{
    private readonly DirectoryInfo home = Directory.CreateTempSubdirectory("tahoe-container-");
    private readonly List<RunningProcess> started = [];

    [Fact]
    public async Task The_compose_file_gives_a_grid()
    {
        var compose = Assert.Single(Manifests.Parse(File.ReadAllText(Path.Join(TahoeProgram.RepositoryRoot, "ops/compose.yaml"))));
        var furls = home.CreateSubdirectory("furls").FullName;
        var ports = compose["services"]!.AsObject().ToDictionary(service => service.Key, _ => Ports.Next());
        foreach (var (name, service) in compose["services"]!.AsObject())
        {
            var environment = service!["environment"]!.AsObject().ToDictionary(
                variable => variable.Key, variable => Location().Replace((string)variable.Value!, match => $"tcp:127.0.0.1:{ports[match.Groups[1].Value]}"));
            environment[name == "gateway" ? "TAHOE__NODE__WEB_PORT" : "TAHOE__NODE__TUB_PORT"] = Ports.Endpoint(ports[name]);
            Start(name, [.. service.Words("command").Select(word => word.Replace("/var/lib/tahoe-furls", furls))], environment);
        }

        var probe = await TahoeProgram.Ours.RunAsync(["container", "probe", "--wait=150", $"--gateway=http://127.0.0.1:{ports["gateway"]}"]);

        Assert.Contains("stored and fetched", probe.Succeeded().Output);
    }

    [Fact]
    public async Task A_node_that_has_served_takes_no_other_identity_or_role()
    {
        var (own, other) = (await IdentityAsync("own"), await IdentityAsync("other"));

        (await StartNode("own", $"--identity={Write("saved", other)}").ExitAsync()).FailedWith("already has another identity");
        (await StartNode("own", $"--identity={Write("saved", other[..100])}").ExitAsync()).FailedWith("is not what 'tahoe container identity' prints");
        (await StartNode("own", "--role=introducer").ExitAsync()).FailedWith("not 'introducer'");
        Assert.Equal(own, await IdentityAsync("own"));
    }

    [Fact]
    public async Task Shares_without_their_node_get_no_new_identity()
    {
        Write("server/.tahoe/storage/shares/aa/0", "a share");

        (await StartNode("server").ExitAsync()).FailedWith("holds files, but no node");
    }

    [Fact]
    public async Task An_interrupted_creation_is_finished()
    {
        Write("server/.tahoe/tahoe.cfg.tmp", "[no");

        await StartNode("server").PrintsAsync("server running");
    }

    [Fact]
    public async Task A_probe_fails_if_nothing_answers() =>
        (await TahoeProgram.Ours.RunAsync(["container", "probe", $"http://127.0.0.1:{Ports.Next()}/readyz"])).FailedWith("Cannot reach");

    public async ValueTask DisposeAsync()
    {
        foreach (var process in started)
        {
            await process.DisposeAsync();
        }

        home.Delete(recursive: true);
    }

    private string Write(string name, string text)
    {
        var file = new FileInfo(Path.Join(home.FullName, name));
        file.Directory!.Create();
        File.WriteAllText(file.FullName, text);
        return file.FullName;
    }

    private async Task<string> IdentityAsync(string name)
    {
        var node = StartNode(name);
        await node.PrintsAsync("server running");
        (await node.StopAsync()).Succeeded();
        return (await Start(name, ["container", "identity"], []).ExitAsync()).Succeeded().Output;
    }

    private RunningProcess StartNode(string name, params string[] options) => Start(name, ["container", "run", .. options], new()
    {
        ["TAHOE__NODE__TUB_PORT"] = Ports.Endpoint(Ports.Next()),
        ["TAHOE__NODE__TUB_LOCATION"] = "tcp:127.0.0.1:3457",
    });

    private RunningProcess Start(string name, string[] arguments, Dictionary<string, string> environment)
    {
        (environment["HOME"], environment["TAHOE__NODE__OPS_PORT"]) = (Path.Join(home.FullName, name), Ports.Endpoint(0));
        started.Add(TahoeProgram.Ours.Start(arguments, environment));
        return started[^1];
    }

    [GeneratedRegex(@"^tcp:(\w+):3457$")]
    private static partial Regex Location();
}
