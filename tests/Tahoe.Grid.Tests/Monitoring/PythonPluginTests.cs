using System.Globalization;
using System.Text;
using System.Text.Json.Nodes;
using Tahoe.Core.Shares;

namespace Tahoe.Grid.Tests.Monitoring;

/// <summary>What Python Tahoe's munin plugins read, and with TAHOE_PEER_MUNIN naming their folder, the plugins themselves.</summary>
public sealed class PythonPluginTests : GridTest
{
    private const int FileSize = 70_000;

    // A file and a directory of four shares each, and one share under the prefix aa.
    private const int Shares = 9;

    private TestNode node = null!;
    private string directory = "";
    private long directorySize;

    [Fact]
    public async Task A_node_has_the_files_and_answers_that_the_plugins_read()
    {
        await StartAsync(introducer: null, gatherer: null);
        var shares = node.PathOf("storage/shares");

        Assert.Equal(Shares, Directory.GetFiles(shares, "*", SearchOption.AllDirectories).Count(file => !file.StartsWith($"{shares}/incoming/", StringComparison.Ordinal)));
        Assert.All("abcdefghij", letter => Assert.True(Directory.Exists($"{shares}/a{letter}")));
        Assert.Equal($"{node.Process.Id}", node.Read("twistd.pid"));
        Assert.Equal($"{FileSize + directorySize}\n", Encoding.ASCII.GetString(await node.GetAsync($"{directory}?t=deep-size")));
        var helper = (await node.JsonAsync("/helper_status?t=json")).AsObject();
        Assert.Equal((13, 0, FileSize), (helper.Count, (int)helper["chk_upload_helper.active_uploads"]!, (int)helper["chk_upload_helper.fetched_bytes"]!));
        Assert.Contains("0 resumed", Encoding.UTF8.GetString(await node.FetchAsync(HttpMethod.Get, "/helper_status")));

        await node.StopAsync();
        Assert.False(File.Exists(node.PathOf("twistd.pid")));
    }

    [Fact]
    public async Task The_plugins_give_the_right_values_unchanged()
    {
        Assert.SkipWhen(Environment.GetEnvironmentVariable("TAHOE_PEER_MUNIN") is null or "", "TAHOE_PEER_MUNIN does not name Python Tahoe's folder of munin plugins.");
        var gatherer = await WatchedGrid.StartGathererAsync(Grid);
        var introducer = await (await Grid.CreateAsync("introducer", _ => TestGrid.Listening())).Configure("node", "web.port", Ports.Endpoint(0)).StartAsync();
        await StartAsync(introducer, gatherer);
        var (home, statistics, helper) = (("basedir_n", node.Root), ("url_n", $"{node.WebAddress}statistics?t=json"), ("url", $"{node.WebAddress}helper_status?t=json"));

        Assert.Equal(Shares, (await RunAsync("tahoe_files", home))["n"]);
        Assert.InRange((await RunAsync("tahoe_storagespace", home))["n"], node.ShareFiles().Sum(file => new FileInfo(file).Length), 1e8);
        Assert.InRange((await RunAsync("tahoe_nodememory", ("nodememory_n", node.Root)))["n_VmRSS"], 2e7, 1e9);
        Assert.Equal(5, (await RunAsync("tahoe_server_operations_", statistics, "tahoe_server_operations_close"))["n"]);
        Assert.InRange((await RunAsync("tahoe_server_latency_", statistics, "tahoe_server_latency_write_mean"))["n"], 1e-7, 180);
        Assert.Equal(0, (await RunAsync("tahoe_helperstats_active", helper))["fetched"]);
        Assert.Equal(FileSize, (await RunAsync("tahoe_helperstats_fetched", helper))["fetched"]);
        Assert.Equal(FileSize + directorySize, (await RunAsync("tahoe_rootdir_space", ("url", $"{node.WebAddress}uri/{directory}?t=deep-size")))["space"]);

        await Wait.UntilAsync("a report of the upload", () => (long?)WatchedGrid.ReportOf(gatherer, node)?["stats"]!["counters"]!["chk_upload_helper.encoded_bytes"] == FileSize);
        Assert.Equal(FileSize, Assert.Single(await RunAsync("tahoe_stats", ("statsfile", gatherer.PathOf("stats.json")), "tahoe_helper_encoded_bytes")).Value);

        // It looks in the home of a user who does not exist, and so in the working directory. It scales 10 of 1,024 prefixes by 102 and by 17/16.
        Directory.CreateDirectory(Grid.PathOf("~amduser/prodnet"));
        Array.ForEach([1, 2, 3, 4], number => Directory.CreateSymbolicLink(Grid.PathOf($"~amduser/prodnet/storage{number}"), node.Root));
        var sampled = node.ShareFiles().Select(file => Path.GetFileName(Path.GetDirectoryName(file))).Distinct().Count(index => index is ['a', >= 'a' and <= 'j', ..]);
        Assert.Equal(sampled * 102 * 17 / 16, (await RunAsync("tahoe_estimate_files", home))["files"]);

        Assert.Equal(
            new Dictionary<string, double> { ["storage_server"] = 1, ["storage_hosts"] = 1, ["storage_client"] = 1 },
            await RunAsync("tahoe_introstats", ("url", $"{introducer.WebAddress}?t=json")));
    }

    /// <summary>One node is server, helper and gateway, and uploads through itself.</summary>
    private async Task StartAsync(TestNode? introducer, TestNode? gatherer)
    {
        node = (await Grid.CreateServerAsync(introducer, web: true)).Configure("helper", "enabled", true);
        await (await node.Configure("client", "shares.needed", 2).Configure("client", "shares.happy", 1).Configure("client", "shares.total", 4).StartAsync()).StopAsync();
        node.Configure("client", "helper.furl", node.Read("private/helper.furl")).UseServers(node);
        await (await (gatherer is null ? node : WatchedGrid.ReportingTo(gatherer, node)).StartAsync()).ConnectedAsync(1);

        directory = Encoding.ASCII.GetString(await node.FetchAsync(HttpMethod.Post, "/uri?t=mkdir"));
        await node.PutAsync(Sample.Bytes(FileSize), $"/{directory}/file");
        var manifest = Encoding.UTF8.GetString(await node.FetchAsync(HttpMethod.Post, $"/uri/{directory}?t=stream-manifest"));
        directorySize = (long)JsonNode.Parse(manifest.Trim().Split('\n')[^1])!["stats"]!["size-directories"]!;
        using var storage = node.ConnectStorage();
        await storage.StoreAsync(new(new StorageIndex(1), 0), [1]);
    }

    /// <param name="link">The name under which it runs, from which some take their subject.</param>
    private async Task<Dictionary<string, double>> RunAsync(string plugin, (string Name, string Value) setting, string? link = null)
    {
        var path = Grid.PathOf(link ?? plugin);
        File.CreateSymbolicLink(path, Path.GetFullPath(Path.Join(Environment.GetEnvironmentVariable("TAHOE_PEER_MUNIN"), plugin)));
        var python = Environment.GetEnvironmentVariable("TAHOE_PEER_PYTHON2") ?? "python2";
        await using var process = new RunningProcess(new(python, [path]) { WorkingDirectory = Grid.Root, Environment = { [setting.Name] = setting.Value, ["no_proxy"] = "*" } });
        return (await process.ExitAsync()).Succeeded().Output.Split('\n', StringSplitOptions.RemoveEmptyEntries)
            .Select(line => line.Split(".value ")).ToDictionary(parts => parts[0], parts => double.Parse(parts[1], CultureInfo.InvariantCulture));
    }
}
