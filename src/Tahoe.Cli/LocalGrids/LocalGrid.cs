using System.Collections.Concurrent;
using System.Text.Json;
using Tahoe.Cli.Gateway;
using Tahoe.Cli.Invocation;
using Tahoe.Node.Creation;
using Tahoe.Node.Directories;
using Tahoe.Node.Running;

namespace Tahoe.Cli.LocalGrids;

/// <summary>Ordinary node directories under one root, each run as a child process on loopback.</summary>
internal sealed class LocalGrid(string root, TimeProvider clock) : IAsyncDisposable
{
    public const int ServerCount = 10;

    private const string Introducer = "introducer";
    private const string Gateway = "gateway";
    private const int UsualWebPort = 3456;
    private const int StartAttempts = 3;

    private static readonly TimeSpan StartLimit = TimeSpan.FromMinutes(3);
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(100);

    private readonly ConcurrentDictionary<string, NodeProcess> nodes = [];
    private readonly HashSet<int> claimedPorts = [];
    private RunLock? runLock;

    public string Root { get; } = new NodeDirectory(root == "" ? "." : root).Root;

    public string GatewayDirectory => Path.Combine(Root, Gateway);

    /// <returns>The gateway's address, once it is connected to every server.</returns>
    public async Task<Uri> StartAsync(CancellationToken stopping)
    {
        Claim();
        using var limit = new CancellationTokenSource(StartLimit, clock);
        using var starting = CancellationTokenSource.CreateLinkedTokenSource(stopping, limit.Token);
        try
        {
            var introducer = await StartNodeAsync(Introducer, furl: null, starting.Token);
            var furl = introducer.Read(NodeDirectory.IntroducerFurlFile);
            var names = Enumerable.Range(0, ServerCount).Select(number => $"server{number}").Prepend(Gateway);
            var started = await Task.WhenAll(names.Select(name => StartNodeAsync(name, furl, starting.Token)));
            var address = new Uri(started[0].Read(NodeDirectory.WebUrlFile)!);
            using var gateway = new GatewayClient(address);
            while (await CountServersAsync(gateway, starting.Token) < ServerCount)
            {
                await Task.Delay(PollInterval, clock, starting.Token);
            }

            return address;
        }
        catch (OperationCanceledException) when (limit.IsCancellationRequested)
        {
            throw new CommandException($"The grid did not come up within {StartLimit.TotalMinutes} minutes.");
        }
    }

    /// <summary>Reports nodes that end. The grid goes on without a server, since that is what a grid is for, but not without its gateway.</summary>
    public async Task WatchAsync(CancellationToken stopping)
    {
        var running = nodes.Values.ToDictionary(node => node.Exited);
        while (running.Remove(await Task.WhenAny(running.Keys).WaitAsync(stopping), out var ended))
        {
            // Ctrl-C may reach a node just before it reaches this process.
            await Task.Delay(PollInterval, clock, stopping);
            Console.Error.WriteLine(ended.Name == Gateway ? throw new CommandException("The gateway has stopped.") : $"{ended.Name} has stopped.");
        }
    }

    public async ValueTask DisposeAsync()
    {
        // Those who dial go first, so that nobody is left to complain of a lost connection.
        foreach (var group in nodes.Values.GroupBy(node => node.Name switch { Gateway => 0, Introducer => 2, _ => 1 }).OrderBy(group => group.Key))
        {
            await Task.WhenAll(group.Select(node => node.DisposeAsync().AsTask()));
        }

        runLock?.Dispose();
    }

    private static async Task<int> CountServersAsync(GatewayClient gateway, CancellationToken cancellation)
    {
        using var response = await gateway.SendAsync(HttpMethod.Get, "?t=json", body: null, "The gateway gave no status", cancellation);
        using var status = JsonDocument.Parse(await response.Content.ReadAsByteArrayAsync(cancellation));
        return status.RootElement.GetProperty("servers").EnumerateArray()
            .Count(server => server.GetProperty("connection_status").GetString()!.StartsWith("connected", StringComparison.OrdinalIgnoreCase));
    }

    private static string Endpoint(int port) => $"tcp:{port}:interface=127.0.0.1";

    private static string Location(int port) => $"tcp:127.0.0.1:{port}";

    private static NewNode Describe(string name, int port, string? furl) => name switch
    {
        Introducer => new NewNode(NewNode.Introducer).ListenOn(Endpoint(port), Location(port)),
        Gateway => new NewNode(NewNode.Client) { IntroducerFurl = furl }.Set("node", "nickname", name)
            .Set("node", "web.port", Endpoint(port)).ListenOn("disabled", "disabled").Set("storage", "enabled", "false"),
        _ => new NewNode(NewNode.Client) { IntroducerFurl = furl }.Set("node", "nickname", name)
            .ListenOn(Endpoint(port), Location(port)).Set("storage", "reserved_space", "100M"),
    };

    private void Claim()
    {
        var directory = new NodeDirectory(Root);
        if (!NewNode.HasRoom(directory) && !Directory.Exists(directory.PathOf(Introducer)) && !File.Exists(directory.PathOf(RunLock.LockFile)))
        {
            throw new CommandException($"{Root} holds other files. Name a new or empty directory.");
        }

        Directory.CreateDirectory(Root);
        runLock = RunLock.Acquire(directory);
    }

    private async Task<NodeDirectory> StartNodeAsync(string name, string? furl, CancellationToken cancellation)
    {
        var directory = new NodeDirectory(Path.Combine(Root, name));
        if (NewNode.HasRoom(directory))
        {
            // Made aside and renamed, so that an interrupted first start leaves nothing that blocks the next.
            var aside = new NodeDirectory(directory.Root + ".new");
            foreach (var leftover in new[] { aside.Root, directory.Root }.Where(Directory.Exists))
            {
                Directory.Delete(leftover, recursive: leftover == aside.Root);
            }

            Describe(name, name == Gateway ? UsualWebPort : FreePort.Pick(), furl).Create(aside);
            Directory.Move(aside.Root, directory.Root);
        }

        var usualPort = name == Gateway ? ConfiguredPorts.Web(directory) : ConfiguredPorts.Tub(directory);
        for (var attempt = 1; ; attempt++)
        {
            var port = ClaimPort(usualPort);
            var node = nodes[name] = new(directory, Overrides(name, port == usualPort ? null : port, furl), clock);
            if (await node.Ready.WaitAsync(cancellation))
            {
                return directory;
            }

            // Another program may take a port between the look and the start.
            await node.Exited.WaitAsync(cancellation);
            if (attempt == StartAttempts || FreePort.IsFree(port))
            {
                throw new CommandException($"{name} did not start.");
            }

            nodes.TryRemove(name, out _);
            await node.DisposeAsync();
        }
    }

    private int ClaimPort(int? usual)
    {
        lock (claimedPorts)
        {
            var port = usual ?? FreePort.Pick();
            while (!FreePort.IsFree(port) || !claimedPorts.Add(port))
            {
                port = FreePort.Pick();
            }

            return port;
        }
    }

    // A port that is taken is replaced for this run only, so tahoe.cfg stays as its owner left it.
    private static IEnumerable<KeyValuePair<string, string>> Overrides(string name, int? otherPort, string? furl)
    {
        if (furl is not null)
        {
            yield return new("TAHOE__CLIENT__INTRODUCER_FURL", furl);
        }

        if (otherPort is { } port)
        {
            yield return new(name == Gateway ? "TAHOE__NODE__WEB_PORT" : "TAHOE__NODE__TUB_PORT", Endpoint(port));
            if (name != Gateway)
            {
                yield return new("TAHOE__NODE__TUB_LOCATION", Location(port));
            }
        }
    }
}
