using Microsoft.Extensions.Logging;
using Tahoe.Core.Announcements;
using Tahoe.Core.Grid;

namespace Tahoe.Network.Servers;

/// <summary>Every storage server that a client has heard of, each watched from the moment it is added.</summary>
/// <param name="protocols">In order of preference: a server is reached through the first that can.</param>
public sealed class ServerPool(IReadOnlyList<IStorageProtocol> protocols, TimeProvider clock, ILoggerFactory logs) : IGridServers, IAsyncDisposable
{
    private static readonly TimeSpan StartUp = TimeSpan.FromSeconds(10);

    private readonly long created = clock.GetTimestamp();
    private readonly ILogger log = logs.CreateLogger<ServerPool>();
    private readonly Lock gate = new();
    private readonly SortedDictionary<string, ServerWatch> watches = new(StringComparer.Ordinal);
    private readonly HashSet<string> staticIds = [];
    private readonly HashSet<string> suggestedIds = [];
    private readonly AnnouncementLedger ledger = new();
    private readonly List<Task> retiring = [];
    private bool disposed;

    /// <summary>If there are any, only servers that one of them has certified take new shares.</summary>
    public IReadOnlyCollection<NodePublicKey> GridManagers { get; init; } = [];

    public IReadOnlyList<GridServer> Connected
    {
        get
        {
            lock (gate)
            {
                // A server may be announced under its key and listed in servers.yaml under a pet name. It must not count twice for happiness.
                return [.. watches.Values.Select(watch => watch.Server).OfType<GridServer>().DistinctBy(server => Convert.ToHexString(server.TubId.Span))];
            }
        }
    }

    /// <summary>Every known server, in order of id.</summary>
    public IReadOnlyList<ServerStatus> Statuses
    {
        get
        {
            lock (gate)
            {
                return [.. watches.Values.Select(watch => watch.Status)];
            }
        }
    }

    public async ValueTask WaitUntilSettledAsync(CancellationToken cancellation)
    {
        while (clock.GetElapsedTime(created) < StartUp && !IsSettled())
        {
            await Task.Delay(TimeSpan.FromMilliseconds(20), clock, cancellation);
        }

        bool IsSettled()
        {
            lock (gate)
            {
                return watches.Count > 0 && watches.Values.All(watch => watch.HasBeenTried);
            }
        }
    }

    /// <summary>Adds an entry of servers.yaml. It overrides whatever is announced under its id, before or after.</summary>
    public void AddStatic(StorageAnnouncement server)
    {
        lock (gate)
        {
            staticIds.Add(server.ServerId);
            suggestedIds.Remove(server.ServerId);
            Watch(new(server.ServerId, server.Body) { IsStatic = true });
        }
    }

    /// <summary>Adds a server at its last known address. An announcement or an entry of servers.yaml overrides it, before or after.</summary>
    public void Suggest(StorageAnnouncement server)
    {
        lock (gate)
        {
            if (!watches.ContainsKey(server.ServerId) || suggestedIds.Contains(server.ServerId))
            {
                suggestedIds.Add(server.ServerId);
                Watch(server);
            }
        }
    }

    /// <summary>Has the protocols make new links to some servers, because the way to those has changed.</summary>
    public void Reconnect(Func<StorageAnnouncement, bool> isAffected)
    {
        lock (gate)
        {
            watches.Values.Select(watch => watch.Status.Announcement).Where(isAffected).ToList().ForEach(server => Watch(server, keepLinks: false));
        }
    }

    /// <summary>Takes an announcement from any introducer. One that lags behind another cannot roll a server back.</summary>
    public void Announce(Announcement announcement)
    {
        lock (gate)
        {
            if (announcement.Service == StorageAnnouncement.Service
                && !staticIds.Contains(announcement.ServerId)
                && ledger.Offer(announcement) == AnnouncementVerdict.Accepted)
            {
                suggestedIds.Remove(announcement.ServerId);
                Watch(new(announcement.ServerId, announcement.Body));
            }
        }
    }

    public async ValueTask DisposeAsync()
    {
        Task[] stopping;
        lock (gate)
        {
            disposed = true;
            stopping = [.. retiring, .. watches.Values.Select(watch => watch.DisposeAsync().AsTask())];
            watches.Clear();
        }

        await Task.WhenAll(stopping);
    }

    private void Watch(StorageAnnouncement server, bool keepLinks = true)
    {
        var known = watches.GetValueOrDefault(server.ServerId);
        if (disposed || (keepLinks && known?.TryRefresh(server) == true))
        {
            return;
        }

        watches[server.ServerId] = new(server, protocols, GridManagers, clock, log);
        if (known is not null)
        {
            retiring.RemoveAll(task => task.IsCompleted);
            retiring.Add(known.DisposeAsync().AsTask());
        }
    }
}
