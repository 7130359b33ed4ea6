using Tahoe.Client;
using Tahoe.Core.Announcements;
using Tahoe.Foolscap.Introducer;
using Tahoe.Foolscap.Storage;
using Tahoe.Foolscap.Tubs;
using Tahoe.Network.Accounts;
using Tahoe.Network.Connections;
using Tahoe.Network.HttpStorage;
using Tahoe.Network.Introducer;
using Tahoe.Network.Servers;

namespace Tahoe.Library;

/// <summary>A program's way into a grid, with no node. It follows announcements and mends its connections until it is disposed.</summary>
public sealed class GridConnection : IAsyncDisposable
{
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(20);

    private readonly ServerPool pool;
    private readonly List<IntroducerClient> introducers;

    private GridConnection(ConnectionOptions options)
    {
        var (dialer, clock, logs) = (options.Dialer, options.Clock, options.Logs);
        var foolscap = new FoolscapDialer(dialer, new(), clock, logs);
        IStorageProtocol[] protocols = [new HttpStorageProtocol(dialer, clock), new FoolscapStorageProtocol(foolscap)];
        var login = new LoginProtocol(protocols, _ => options.Card is { } card ? [card] : [], options.CardKey ?? NodeKey.Create(), dialer, clock, logs);
        pool = new([login], clock, logs) { GridManagers = options.GridManagers };
        Client = new(pool, options.Client, clock, logs);
        foreach (var server in options.Servers)
        {
            pool.AddStatic(server);
        }

        introducers = [.. options.Introducers.Select(furl => new IntroducerClient(
            new($"{furl.TubId}", furl, Nickname: "") { OtherProtocol = new FoolscapIntroducerProtocol(foolscap, logs) },
            new([StorageAnnouncement.Service], pool.Announce, null, logs), dialer, clock, logs))];
    }

    public GridClient Client { get; }

    /// <summary>Every known server, connected or not.</summary>
    public IReadOnlyList<ServerStatus> Servers => pool.Statuses;

    /// <summary>In the order of <see cref="ConnectionOptions.Introducers"/>.</summary>
    public IReadOnlyList<ConnectionStatus> Introducers => [.. introducers.Select(introducer => introducer.Status)];

    /// <summary>Returns once <see cref="ConnectionOptions.MinServers"/> servers have answered. The others join as they do.</summary>
    /// <exception cref="NotEnoughServersException">Too few answered in time. The message says how each introducer and server stands.</exception>
    public static async Task<GridConnection> ConnectAsync(ConnectionOptions options, CancellationToken cancellation = default)
    {
        if (options is { Introducers: [], Servers: [] })
        {
            throw new ArgumentException("Name an introducer or a server.", nameof(options));
        }

        if (options.Card?.Holder != options.CardKey?.PublicKey)
        {
            throw new ArgumentException("A card goes with the key to which it was issued.", nameof(options));
        }

        var connection = new GridConnection(options);
        try
        {
            await connection.WaitForServersAsync(options, cancellation);
            return connection;
        }
        catch
        {
            await connection.DisposeAsync();
            throw;
        }
    }

    public async ValueTask DisposeAsync()
    {
        await Task.WhenAll(introducers.Select(introducer => introducer.DisposeAsync().AsTask()));
        await pool.DisposeAsync();
    }

    private async Task WaitForServersAsync(ConnectionOptions options, CancellationToken cancellation)
    {
        var started = options.Clock.GetTimestamp();
        while (pool.Connected.Count is var connected && connected < options.MinServers)
        {
            if (options.ConnectTimeout != Timeout.InfiniteTimeSpan && options.Clock.GetElapsedTime(started) >= options.ConnectTimeout)
            {
                throw new NotEnoughServersException(string.Join('\n',
                [
                    $"{connected} of the {options.MinServers} servers needed answered in time.",
                    .. introducers.Select(introducer => $"Introducer {introducer.Options.Name}: {introducer.Status.Summary}"),
                    .. Servers.Select(server => $"Server {server.Announcement.ServerId}: {server.Connection.Summary}"),
                ]));
            }

            await Task.Delay(PollInterval, options.Clock, cancellation);
        }
    }
}
