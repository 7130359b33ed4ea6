global using static Tahoe.Foolscap.Tests.Rig.Calling;
using System.Collections.Concurrent;
using Microsoft.Extensions.Logging;
using Tahoe.Backends.Disk;
using Tahoe.Core.Addresses;
using Tahoe.Core.Shares;
using Tahoe.Foolscap.Banana;
using Tahoe.Foolscap.Calls;
using Tahoe.Foolscap.Tubs;
using Tahoe.Network.Connections;
using Tahoe.Network.Identity;
using Tahoe.Network.Introducer;
using Tahoe.Network.Listening;
using Tahoe.Storage;
using Tahoe.Storage.Leases;

namespace Tahoe.Foolscap.Tests.Rig;

/// <summary>A real port with "storage" on a disk, an "introducer" of both protocols, and an "echo".</summary>
internal sealed class Tub : IAsyncDisposable, ILoggerFactory, ILogger
{
    private readonly Scratch scratch = new();
    private FoolscapListener foolscap = null!;
    private TubListener listener = null!;

    public NodeCertificate Identity { get; private init; } = null!;

    public StorageServer Core { get; private set; } = null!;

    public AnnouncementBoard Board { get; } = new(TimeProvider.System, NoLogs);

    public Echo Echo { get; } = new();

    /// <summary>What the storage swissnum opens.</summary>
    public IStorageServer? Storage { get; set; }

    public ConcurrentQueue<string> Logged { get; } = [];

    public string Root => scratch.Root;

    public int Port => listener.Endpoints[0].Port;

    public static async Task<Tub> StartAsync(TimeProvider? clock = null, FoolscapOptions? options = null, NodeCertificate? identity = null)
    {
        var tub = new Tub { Identity = identity ?? Certificate };
        var leases = await SqliteLeaseDatabase.OpenAsync(tub.Root, Cancellation);
        tub.Storage = tub.Core = await StorageServer.OpenAsync(DiskBackend.Open(tub.Root), leases, new(), TimeProvider.System, NoLogs, Cancellation);
        tub.foolscap = new(tub.Identity, options ?? new(), clock ?? TimeProvider.System, tub);
        tub.foolscap.OfferStorage(swissnum => swissnum.Reveal() == "storage" ? tub.Storage : null);
        tub.foolscap.OfferIntroducer(tub.Board, Swissnum.Parse("introducer"));
        tub.foolscap.Offer(swissnum => swissnum.Reveal() == "echo" ? tub.Echo : null);
        tub.listener = await ListenAsync(On(0, tub.Identity) with
        {
            OtherProtocol = tub.foolscap.ServeAsync,
            Services = [IntroducerService.Create(tub.Board, Swissnum.Parse("introducer"))],
        });
        return tub;
    }

    public Furl FurlOf(string name) => new(Identity.TubId, [HintOf(Port)], Swissnum.Parse(name));

    public async ValueTask DisposeAsync()
    {
        await listener.DisposeAsync();
        foolscap.Dispose();
        await Core.DisposeAsync();
        scratch.Dispose();
    }

    ILogger ILoggerFactory.CreateLogger(string categoryName) => this;

    void ILoggerFactory.AddProvider(ILoggerProvider provider) => throw new NotSupportedException();

    void IDisposable.Dispose()
    {
    }

    IDisposable? ILogger.BeginScope<TState>(TState state) => null;

    bool ILogger.IsEnabled(LogLevel logLevel) => true;

    void ILogger.Log<TState>(LogLevel logLevel, EventId eventId, TState state, Exception? exception, Func<TState, Exception?, string> formatter) =>
        Logged.Enqueue(formatter(state, exception));
}

internal sealed class Echo : LocalObject
{
    private int calls;
    private int releases;

    public int Calls => calls;

    public int Releases => releases;

    public override long MaxMessageBytes => 16 << 20;

    public override async Task<object?> InvokeAsync(Call call, CancellationToken cancellation)
    {
        Interlocked.Increment(ref calls);
        switch (call.Method)
        {
            case "echo":
                return call[0, "value"];
            case "zeros":
                return new byte[call[0, "count"].AsSize()];
            case "objects":
                return Group.List(Enumerable.Range(0, (int)call[0, "count"].AsSize()).Select(_ => new LocalObject()));
            case "hang":
                await Task.Delay(Timeout.Infinite, cancellation);
                return null;
            default:
                throw call.NoSuchMethod();
        }
    }

    public override Task ReleaseAsync() => Task.FromResult(Interlocked.Increment(ref releases));
}

internal static class Calling
{
    /// <summary>Only a failing test waits this long.</summary>
    public static readonly TimeSpan Limit = TimeSpan.FromMinutes(2);

    public static FoolscapDialer NewDialer(TimeProvider? clock = null, IDialer? way = null, FoolscapOptions? options = null) =>
        new(way ?? new TcpDialer(), options ?? new(), clock ?? TimeProvider.System, NoLogs);

    public static async Task<Connection> DialAsync(this FoolscapDialer dialer, Furl furl, NodeCertificate? identity = null)
    {
        var connection = (await dialer.ConnectAsync(furl, identity, unlessThisProgram: false, Cancellation))!;
        connection.Trust(16 << 20);
        return connection;
    }

    /// <summary>The higher tub id decides a negotiation.</summary>
    public static NodeCertificate IdentityThat(bool decides, NodeCertificate against) => Enumerable.Repeat(TimeProvider.System, int.MaxValue)
        .Select(NodeCertificate.CreateThrowAway).First(made => string.CompareOrdinal($"{made.TubId}", $"{against.TubId}") > 0 == decides);

    public static async Task<IStorageServer> HoldingAsync(this IStorageServer server, ShareId share, byte[] data)
    {
        var changes = new Dictionary<int, ShareChange> { [share.Number] = new([], [new(0, data)], null) };
        Assert.Equal(SlotOutcome.Written, (await server.ReadTestWriteAsync(share.Index, Lease.Renew, Lease, changes, [], Cancellation)).Outcome);
        return server;
    }

    /// <summary>A value as text, so that whole trees can be compared.</summary>
    public static string Show(object? value) => value switch
    {
        Group group => $"{group.Kind}({string.Join(", ", group.Items.Select(Show))})",
        byte[] bytes => $"0x{Convert.ToHexString(bytes)}",
        double real => $"float {BitConverter.DoubleToInt64Bits(real)}",
        string text => $"'{text}'",
        RemoteObject remote => $"object {remote.Id}",
        _ => $"{value ?? "none"}",
    };
}
