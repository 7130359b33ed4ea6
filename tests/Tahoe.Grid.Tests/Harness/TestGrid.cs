// Each test runs several processes; more at once would only slow them all.
[assembly: Xunit.v3.Parallelization(MaxThreads = 2)]

namespace Tahoe.Grid.Tests.Harness;

/// <summary>Nodes on loopback in a temporary directory, made through the command line. Disposing it ends and removes them.</summary>
internal sealed class TestGrid : IAsyncDisposable
{
    private readonly List<TestNode> nodes = [];

    public string Root { get; } = Directory.CreateTempSubdirectory("tahoe-grid-").FullName;

    public string PathOf(string name) => Path.Combine(Root, name);

    /// <summary>Takes charge of a node directory under <see cref="Root"/> that something else makes.</summary>
    public TestNode Adopt(string name, TahoeProgram? program = null)
    {
        lock (nodes)
        {
            nodes.Add(new(program ?? TahoeProgram.Ours, PathOf(name)));
            return nodes[^1];
        }
    }

    /// <summary>Runs `tahoe create-KIND OPTIONS DIRECTORY`.</summary>
    public async Task<TestNode> CreateAsync(string kind, Func<string, IEnumerable<string>> optionsForName, TahoeProgram? program = null)
    {
        TestNode node;
        lock (nodes)
        {
            node = Adopt($"{kind}{nodes.Count}", program);
        }

        (await node.Program.RunAsync([$"create-{kind}", .. optionsForName(node.Name), node.Root])).Succeeded();
        return node;
    }

    public async Task<TestNode> StartIntroducerAsync(TahoeProgram? program = null) =>
        await (await CreateAsync("introducer", _ => Listening(), program)).StartAsync();

    public async Task<TestNode> CreateServerAsync(TestNode? introducer = null, TahoeProgram? program = null, bool web = false)
    {
        var server = await CreateAsync("node", name => [.. Listening(), .. Joining(name, introducer, web)], program);
        return server.Write("tahoe.cfg", server.Read("tahoe.cfg").Replace("reserved_space = 1G", "reserved_space = 1M") + "\n");
    }

    public Task<TestNode[]> StartServersAsync(int count, TestNode? introducer = null, TahoeProgram? program = null) =>
        Task.WhenAll(Enumerable.Range(0, count).Select(async _ => await (await CreateServerAsync(introducer, program)).StartAsync()));

    public Task<TestNode> CreateClientAsync(TestNode? introducer = null, TahoeProgram? program = null, int needed = 2, int happy = 1, int total = 4) =>
        CreateAsync("client", name => [$"--shares-needed={needed}", $"--shares-happy={happy}", $"--shares-total={total}", .. Joining(name, introducer, web: true)], program);

    /// <summary>Starts a 2-of-4 gateway that finds the given servers with no introducer, and waits until it has.</summary>
    public async Task<TestNode> StartClientAsync(TestNode[] servers, TahoeProgram? program = null) =>
        await (await (await CreateClientAsync(program: program)).UseServers(servers).StartAsync()).ConnectedAsync(servers.Length);

    public async ValueTask DisposeAsync()
    {
        await Task.WhenAll(nodes.Select(node => node.DisposeAsync().AsTask()));
        Directory.Delete(Root, recursive: true);
    }

    public static string[] Listening()
    {
        var port = Ports.Next();
        return [$"--port={Ports.Endpoint(port)}", $"--location=tcp:127.0.0.1:{port}"];
    }

    private static IEnumerable<string> Joining(string name, TestNode? introducer, bool web) =>
    [
        $"--nickname={name}",
        $"--webport={(web ? Ports.Endpoint(Ports.Next()) : "none")}",
        .. introducer is null ? Array.Empty<string>() : [$"--introducer={introducer.IntroducerFurl}"],
    ];
}
