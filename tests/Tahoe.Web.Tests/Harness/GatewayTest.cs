using System.Collections.Concurrent;
using System.Net;
using System.Text;
using System.Text.Json.Nodes;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.Logging.Abstractions;
using Microsoft.Extensions.Time.Testing;
using Tahoe.Client;
using Tahoe.Client.Mutable.Keys;
using Tahoe.Client.Tests.Harness;
using Tahoe.Core.Caps;
using Tahoe.Core.Mutable;
using Tahoe.Core.Shares;

namespace Tahoe.Web.Tests.Harness;

/// <summary>Gives each test the web API on Kestrel, over a 2-of-3 grid of three real servers.</summary>
public abstract class GatewayTest : IAsyncLifetime
{
    private readonly HttpClient http = new(new SocketsHttpHandler { UseProxy = false, AllowAutoRedirect = false });
    private readonly ConcurrentDictionary<StorageIndex, string> blacklist = [];
    private WebApplication host = null!;

    internal TestGrid Grid { get; private set; } = null!;

    protected static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    /// <summary>Only operation handles and the status page follow it.</summary>
    protected FakeTimeProvider Clock { get; } = new();

    protected GridClient Client { get; private set; } = null!;

    protected WebApi Api { get; private set; } = null!;

    protected string StaticDirectory => Path.GetFullPath(Path.Join(Grid.SpoolDirectory, "../public_html"));

    public async ValueTask InitializeAsync()
    {
        Grid = await TestGrid.StartAsync(3);
        var options = new ClientOptions
        {
            Encoding = new(needed: 2, happy: 3, total: 3),
            ConvergenceSecret = new("convergence"u8),
            LeaseSecret = new("lease"u8),
            SpoolDirectory = Grid.SpoolDirectory,
            KeySource = new SharedKeys(),
        };
        Client = new(Grid, options, TimeProvider.System, NullLoggerFactory.Instance);
        var web = new WebApiOptions
        {
            Status = () => new(["<b>introducer"], [new("v0-id", "<b>nickname", "Connected", 7, "1.0", null)]),
            Prohibition = blacklist.GetValueOrDefault,
            StaticDirectory = StaticDirectory,
            SpoolDirectory = Grid.SpoolDirectory,
        };
        Api = new(Client, web, Clock, NullLoggerFactory.Instance);
        var builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel => kestrel.Listen(IPAddress.Loopback, 0));
        host = builder.Build();
        host.Run(Api.HandleAsync);
        await host.StartAsync(Cancellation);
    }

    public async ValueTask DisposeAsync()
    {
        GC.SuppressFinalize(this);
        http.Dispose();
        await host.StopAsync();
        await host.DisposeAsync();
        await Api.DisposeAsync();
        await Grid.DisposeAsync();
    }

    /// <param name="request">A method and a target, such as <c>GET /uri</c>. The target goes out exactly as written.</param>
    /// <param name="body">Text, bytes or content.</param>
    protected async Task<Reply> SendAsync(string request, object? body = null, params (string Name, string Value)[] headers)
    {
        var (method, target) = (request.Split(' ')[0], request.Split(' ', 2)[1]);
        using var message = new HttpRequestMessage(new(method), new Uri(host.Urls.Single() + target, new UriCreationOptions { DangerousDisablePathAndQueryCanonicalization = true }))
        {
            Content = body is null or HttpContent ? (HttpContent?)body : new ByteArrayContent(body as byte[] ?? Encoding.UTF8.GetBytes((string)body)),
        };
        Assert.All(headers, header => Assert.True(
            message.Headers.TryAddWithoutValidation(header.Name, header.Value) || message.Content!.Headers.TryAddWithoutValidation(header.Name, header.Value)));
        using var response = await http.SendAsync(message, Cancellation);
        var received = response.Headers.NonValidated.Concat(response.Content.Headers.NonValidated);
        return new(
            (int)response.StatusCode,
            await response.Content.ReadAsByteArrayAsync(Cancellation),
            received.ToDictionary(header => header.Key, header => header.Value.ToString(), StringComparer.OrdinalIgnoreCase));
    }

    protected async Task<string> TextAsync(string request, object? body = null) => (await SendAsync(request, body)).Ok().Text;

    protected Task<string> MkdirAsync(string? children = null) => TextAsync("POST /uri?t=mkdir-with-children", children);

    protected async Task<JsonObject> AboutAsync(string path) => (await SendAsync($"GET /uri/{path}?t=json")).Json[1]!.AsObject();

    protected async Task<JsonNode> ChildAsync(string directory, string name) => (await AboutAsync(directory))["children"]![name]![1]!;

    protected async Task<string> NamesAsync(string directory) => string.Join(' ', (await AboutAsync(directory))["children"]!.AsObject().Select(child => child.Key));

    protected void Prohibit(string cap, string reason) => blacklist[Cap.Parse(cap).Index!.Value] = reason;

    /// <summary>Deletes an object's shares from the first so many servers.</summary>
    protected void LoseShares(string cap, int servers)
    {
        var index = Cap.Parse(cap).Index.ToString()!;
        var folders = Directory.GetDirectories(Path.GetDirectoryName(Grid.SpoolDirectory)!, index, SearchOption.AllDirectories);
        Assert.Equal(3, folders.Length);
        Array.ForEach([.. folders.Order().Take(servers).SelectMany(Directory.GetFiles)], File.Delete);
    }

    /// <summary>Keys are slow to make, so every grid gets the same ones, in the same order.</summary>
    private sealed class SharedKeys : ISigningKeySource
    {
        private static readonly ConcurrentDictionary<int, Lazy<Task<SigningKey>>> Made = [];
        private int taken;

        public Task<SigningKey> NextAsync(CancellationToken cancellation) => Made.GetOrAdd(Interlocked.Increment(ref taken), _ => new(() => Task.Run(SigningKey.Generate))).Value;
    }
}
