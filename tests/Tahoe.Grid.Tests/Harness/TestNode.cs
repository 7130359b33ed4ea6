using System.Buffers.Text;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text.Json.Nodes;

namespace Tahoe.Grid.Tests.Harness;

/// <summary>A node directory and its process, driven only as a user would drive it.</summary>
internal sealed class TestNode(TahoeProgram program, string directory) : IAsyncDisposable
{
    private static readonly HttpClient Http = new(new SocketsHttpHandler { UseProxy = false, AllowAutoRedirect = false, PooledConnectionLifetime = TimeSpan.Zero }) { Timeout = Wait.Limit };

    private RunningProcess? process;

    /// <summary>Change it while the node is stopped to hand the directory to the other implementation.</summary>
    public TahoeProgram Program { get; set; } = program;

    public string Root => directory;

    public string Name => Path.GetFileName(directory);

    /// <summary>Extra variables for the next start.</summary>
    public Dictionary<string, string> Environment { get; } = [];

    public RunningProcess Process => process ?? throw new InvalidOperationException($"{Name} was never started.");

    public string IntroducerFurl => Read("private/introducer.furl");

    public Uri WebAddress => new(Read("node.url"));

    public string PathOf(string name) => Path.Combine(directory, name);

    public string Read(string name) => File.ReadAllText(PathOf(name)).Trim();

    public TestNode Write(string name, string text)
    {
        File.WriteAllText(PathOf(name), text);
        return this;
    }

    /// <summary>Appends to tahoe.cfg, where the last value of a key wins.</summary>
    public TestNode Configure(string section, string key, object value)
    {
        File.AppendAllText(PathOf("tahoe.cfg"), $"\n[{section}]\n{key} = {value}\n");
        return this;
    }

    /// <summary>Names running servers in private/servers.yaml.</summary>
    public TestNode UseServers(params IEnumerable<TestNode> servers) =>
        Write("private/servers.yaml", new JsonObject { ["storage"] = new JsonObject(servers.Select(server => server.StaticEntry())) }.ToJsonString());

    /// <summary>Starts the node and waits for its ready line. It stops by itself if the test process dies.</summary>
    public async Task<TestNode> StartAsync()
    {
        await DisposeAsync();
        process = Program.Start(["run", directory], Environment);
        var kind = Path.GetFileNameWithoutExtension(Directory.GetFiles(directory, "tahoe-*.tac").Single())["tahoe-".Length..];
        await process.PrintsAsync($"{kind} running");
        return this;
    }

    public Task<CommandResult> StopAsync(Signal signal = Signal.Terminate) => Process.StopAsync(signal);

    /// <summary>Runs `tahoe -d DIRECTORY ...`, whatever its exit code.</summary>
    public Task<CommandResult> CommandAsync(string[] arguments, byte[]? input = null) => Program.RunAsync(["-d", directory, .. arguments], input, Environment);

    public Task<HttpResponseMessage> SendAsync(HttpMethod method, string target, HttpContent? body = null) =>
        SendAsync(new HttpRequestMessage(method, target) { Content = body });

    /// <param name="request">Its address is relative to the node's web port.</param>
    public Task<HttpResponseMessage> SendAsync(HttpRequestMessage request)
    {
        request.RequestUri = new(WebAddress, request.RequestUri!);
        request.Headers.Accept.ParseAdd("text/plain");
        return Http.SendAsync(request, Wait.Cancellation);
    }

    /// <returns>The body of a response that must be a success.</returns>
    public async Task<byte[]> FetchAsync(HttpMethod method, string target, HttpContent? body = null)
    {
        using var response = await SendAsync(method, target, body);
        if (!response.IsSuccessStatusCode)
        {
            Assert.Fail($"{Name} answered {(int)response.StatusCode}: {await response.Content.ReadAsStringAsync(Wait.Cancellation)}\n{process?.Errors}");
        }

        return await response.Content.ReadAsByteArrayAsync(Wait.Cancellation);
    }

    public async Task<JsonNode> JsonAsync(string target) => JsonNode.Parse(await FetchAsync(HttpMethod.Get, target))!;

    public async Task<string> PutAsync(byte[] data, string query = "") =>
        System.Text.Encoding.UTF8.GetString(await FetchAsync(HttpMethod.Put, "/uri" + query, new ByteArrayContent(data))).Trim();

    public Task<byte[]> GetAsync(string cap) => FetchAsync(HttpMethod.Get, "/uri/" + cap);

    /// <summary>Waits until this gateway is connected to exactly so many servers.</summary>
    public async Task<TestNode> ConnectedAsync(int count)
    {
        await Wait.UntilAsync($"{count} servers at {Name}", async () => count == (await JsonAsync("/?t=json"))["servers"]!.AsArray()
            .Count(server => $"{server!["connection_status"]}".StartsWith("connected", StringComparison.OrdinalIgnoreCase)));
        return this;
    }

    public string[] ShareFiles() => !Directory.Exists(PathOf("storage/shares")) ? [] :
    [
        .. Directory.GetDirectories(PathOf("storage/shares"), "??")
            .SelectMany(prefix => Directory.GetFiles(prefix, "*", SearchOption.AllDirectories))
            .Where(file => Path.GetFileName(file).All(char.IsAsciiDigit)).Order(),
    ];

    public async ValueTask DisposeAsync()
    {
        if (process is not null)
        {
            await process.DisposeAsync();
            process = null;
        }
    }

    private KeyValuePair<string, JsonNode?> StaticEntry()
    {
        using var certificate = X509Certificate2.CreateFromPem(Read("private/node.pem"));
        var pin = Base64Url.EncodeToString(SHA256.HashData(certificate.PublicKey.ExportSubjectPublicKeyInfo()));
        var furl = Read("private/storage.furl");
        return new(Read("node.pubkey")["pub-".Length..], new JsonObject
        {
            ["ann"] = new JsonObject
            {
                ["nickname"] = Name,
                ["permutation-seed-base32"] = Read("permutation-seed"),
                ["anonymous-storage-FURL"] = furl,
                ["anonymous-storage-NURLs"] = new JsonArray($"pb://{pin}@{furl.Split("@tcp:")[1]}#v=1"),
            },
        });
    }
}
