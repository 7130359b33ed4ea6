using System.Runtime.CompilerServices;
using Microsoft.Extensions.Logging;
using Tahoe.Core.Addresses;
using Tahoe.Core.Announcements;
using Tahoe.Network.Connections;

namespace Tahoe.Network.Introducer;

/// <summary>An introducer's announcements and subscribers, whatever protocol they came by.</summary>
/// <remarks>
/// A subscriber is only a position in the list of announcements. A slow one costs no memory and delays nobody:
/// when it reads again, it gets the newest of each.
/// </remarks>
public sealed partial class AnnouncementBoard(TimeProvider clock, ILoggerFactory logs, int maxAnnouncements = AnnouncementLedger.DefaultCapacity, int maxSubscribers = 4000)
{
    private const int MaxBatchBytes = 512 * 1024;

    private readonly ILogger log = logs.CreateLogger<AnnouncementBoard>();
    private readonly Lock gate = new();
    private readonly AnnouncementLedger ledger = new(maxAnnouncements);
    private readonly List<(long Serial, PostedAnnouncement Post)> posts = [];
    private readonly Dictionary<Doorbell, Subscriber> subscribers = [];
    private long lastSerial;

    /// <summary>Oldest first.</summary>
    public IReadOnlyList<PostedAnnouncement> Announcements
    {
        get
        {
            lock (gate)
            {
                return [.. posts.Select(entry => entry.Post)];
            }
        }
    }

    public IReadOnlyList<Subscriber> Subscribers
    {
        get
        {
            lock (gate)
            {
                return [.. subscribers.Values];
            }
        }
    }

    public AnnouncementVerdict Publish(SignedAnnouncement offered)
    {
        var verdict = offered.TryVerify(out var announcement) ? Post(announcement) : AnnouncementVerdict.Invalid;
        if (verdict is not (AnnouncementVerdict.Accepted or AnnouncementVerdict.Duplicate))
        {
            LogDropped(log, announcement?.ServerId ?? "an unproven key", verdict);
        }

        return verdict;
    }

    /// <summary>Yields the backlog at once, even if it is empty, and then each change, until cancelled or disposed.</summary>
    /// <remarks>It yields nothing at all if there is no room for another subscriber.</remarks>
    internal async IAsyncEnumerable<IReadOnlyList<SignedAnnouncement>> SubscribeAsync(Subscriber subscriber, [EnumeratorCancellation] CancellationToken cancellation)
    {
        var doorbell = new Doorbell();
        lock (gate)
        {
            if (subscribers.Count >= maxSubscribers)
            {
                yield break;
            }

            subscribers.Add(doorbell, subscriber with { Since = clock.GetUtcNow() });
        }

        try
        {
            var position = 0L;
            yield return NextBatch(subscriber, ref position);
            while (true)
            {
                while (NextBatch(subscriber, ref position) is { Count: > 0 } batch)
                {
                    yield return batch;
                }

                await doorbell.WaitAsync(cancellation);
            }
        }
        finally
        {
            lock (gate)
            {
                subscribers.Remove(doorbell);
            }
        }
    }

    private AnnouncementVerdict Post(Announcement announcement)
    {
        lock (gate)
        {
            var verdict = ledger.Offer(announcement);
            if (verdict == AnnouncementVerdict.Accepted)
            {
                posts.RemoveAll(entry => entry.Post.Announcement.ServerId == announcement.ServerId && entry.Post.Announcement.Service == announcement.Service);
                posts.Add((++lastSerial, new(announcement, clock.GetUtcNow())));
                foreach (var (doorbell, _) in subscribers.Where(entry => entry.Value.Services.Contains(announcement.Service)))
                {
                    doorbell.Ring();
                }
            }

            return verdict;
        }
    }

    private List<SignedAnnouncement> NextBatch(Subscriber subscriber, ref long position)
    {
        var batch = new List<SignedAnnouncement>();
        lock (gate)
        {
            var next = posts.Count;
            while (next > 0 && posts[next - 1].Serial > position)
            {
                next--;
            }

            for (var bytes = 0; next < posts.Count && bytes < MaxBatchBytes; next++)
            {
                (position, var post) = posts[next];
                if (subscriber.Services.Contains(post.Announcement.Service) && post.Announcement.Original is { } signed)
                {
                    batch.Add(signed);
                    bytes += signed.Message.Length + signed.Signature.Length + signed.Key.Length;
                }
            }
        }

        return batch;
    }

    [LoggerMessage(LogLevel.Warning, "Dropped an announcement from {Server}: {Verdict}")]
    private static partial void LogDropped(ILogger log, string server, AnnouncementVerdict verdict);
}

public sealed record PostedAnnouncement(Announcement Announcement, DateTimeOffset Received);

/// <param name="Address">Where its connection comes from.</param>
/// <param name="TubId">Null unless it proved one.</param>
public sealed record Subscriber(IReadOnlySet<string> Services, string Nickname, string Version, string Address, TubId? TubId)
{
    /// <summary>When it subscribed. The board fills this in.</summary>
    public DateTimeOffset Since { get; init; }
}
