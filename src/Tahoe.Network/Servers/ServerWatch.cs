using Microsoft.Extensions.Logging;
using Tahoe.Core.Announcements;
using Tahoe.Core.Grid;
using Tahoe.Core.Shares;
using Tahoe.Network.Connections;

namespace Tahoe.Network.Servers;

/// <summary>Keeps track of whether one server answers, and at which of its addresses.</summary>
/// <remarks>Its links outlive a failed check, so that a transfer which holds one survives a short outage.</remarks>
internal sealed partial class ServerWatch : IAsyncDisposable
{
    public static readonly TimeSpan CheckInterval = TimeSpan.FromSeconds(10);

    /// <summary>Generous, because dropping a server that is merely busy would scatter uploads.</summary>
    public static readonly TimeSpan CheckLimit = TimeSpan.FromSeconds(30);

    private readonly IReadOnlyList<IStorageLink> links = [];
    private readonly IReadOnlyCollection<NodePublicKey> managers;
    private readonly TimeProvider clock;
    private readonly ILogger log;
    private readonly Doorbell doorbell = new();
    private readonly CancellationTokenSource stopping = new();
    private readonly Lock gate = new();
    private readonly Task watching = Task.CompletedTask;
    private volatile ServerStatus status;
    private volatile GridServer? server;
    private volatile bool checkedOnce;

    public ServerWatch(StorageAnnouncement announcement, IReadOnlyList<IStorageProtocol> protocols, IReadOnlyCollection<NodePublicKey> managers, TimeProvider clock, ILogger log)
    {
        (this.managers, this.clock, this.log) = (managers, clock, log);
        var connection = ConnectionStatus.Connecting(clock.GetUtcNow());
        if (announcement.Problem is not null || protocols.FirstOrDefault(protocol => protocol.FindObstacle(announcement) is null) is not { } chosen)
        {
            var reason = announcement.Problem ?? string.Join("; ", protocols.Select(protocol => protocol.FindObstacle(announcement)));
            status = new(announcement, connection with { Summary = $"Unusable: {reason}" }, null);
            LogUnusable(log, announcement.ServerId, reason);
            return;
        }

        status = new(announcement, connection, null);
        links = chosen.CreateLinks(announcement);
        foreach (var link in links)
        {
            link.Faulted += OnFault;
        }

        watching = Task.Run(WatchAsync);
    }

    public ServerStatus Status => status;

    /// <summary>Null unless it answered when last asked.</summary>
    public GridServer? Server => server;

    public bool HasBeenTried => checkedOnce || links.Count == 0;

    /// <summary>Takes a newer announcement if it names the same addresses. A server announces itself when it starts, so it is checked at once.</summary>
    public bool TryRefresh(StorageAnnouncement newer)
    {
        lock (gate)
        {
            var older = status.Announcement;
            if (older.Furl != newer.Furl || older.LoginFurl != newer.LoginFurl || !older.Nurls.ToHashSet().SetEquals(newer.Nurls) || older.Problem != newer.Problem
                || older.IsStatic != newer.IsStatic)
            {
                return false;
            }

            status = status with { Announcement = newer };
        }

        doorbell.Ring();
        return true;
    }

    public async ValueTask DisposeAsync()
    {
        await stopping.CancelAsync();
        await watching.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        foreach (var link in links)
        {
            link.Dispose();
        }

        stopping.Dispose();
    }

    // While the server is down, its failed checks are faults too, and must not cut the backoff short.
    private void OnFault(object? link, EventArgs arguments)
    {
        if (ReferenceEquals(link, server?.Storage))
        {
            doorbell.Ring();
        }
    }

    private async Task WatchAsync()
    {
        var backoff = new Backoff();
        while (true)
        {
            var answered = await CheckAsync();
            checkedOnce = true;
            if (answered)
            {
                backoff.Reset();

                // However many requests fail, checks come no faster than this.
                await Task.Delay(Backoff.Shortest, clock, stopping.Token);
                await doorbell.WaitAsync(CheckInterval, clock, stopping.Token);
            }
            else
            {
                await doorbell.WaitAsync(backoff.Next(), clock, stopping.Token);
            }
        }
    }

    private async Task<bool> CheckAsync()
    {
        using var deadline = new Deadline(CheckLimit, clock, stopping.Token);
        try
        {
            var (link, version) = await Race.FirstAsync(
                server?.Storage is IStorageLink current ? [current] : links,
                async (link, decided) => (link, await link.GetVersionAsync(decided)),
                discard: null,
                clock,
                deadline.Token);
            RecordAnswer(link, version);
            return true;
        }
        catch (Exception error) when (error is IOException or OperationCanceledException && !stopping.IsCancellationRequested)
        {
            RecordFailure(error is IOException ? error.Message : "no answer in time");
            return false;
        }
    }

    private void RecordAnswer(IStorageLink link, ServerVersion version)
    {
        lock (gate)
        {
            var announcement = status.Announcement;
            if (server is null)
            {
                LogConnected(log, announcement.ServerId, link);
            }

            server = new(announcement.ServerId, PeerText.Tame(announcement.Nickname), announcement.PermutationSeed, announcement.Furl!.TubId.ToBytes(), version, link)
            {
                TakesNewShares = managers.Count == 0 || GridManagerCertificate.Certifies(managers, announcement, clock.GetUtcNow()),
            };
            status = new(announcement, status.Connection.Up(link, clock.GetUtcNow()), version);
        }
    }

    private void RecordFailure(string reason)
    {
        lock (gate)
        {
            if (server is not null)
            {
                LogLost(log, server.Id, reason);
            }

            server = null;
            status = status with { Connection = status.Connection.Down(reason, clock.GetUtcNow()) };
        }
    }

    [LoggerMessage(LogLevel.Debug, "Connected to server {Server} at {Link}")]
    private static partial void LogConnected(ILogger log, string server, IStorageLink link);

    [LoggerMessage(LogLevel.Warning, "Lost server {Server}: {Reason}")]
    private static partial void LogLost(ILogger log, string server, string reason);

    [LoggerMessage(LogLevel.Warning, "Server {Server} is unusable: {Reason}")]
    private static partial void LogUnusable(ILogger log, string server, string reason);
}
