using Microsoft.Extensions.Logging;
using Tahoe.Core.Announcements;

namespace Tahoe.Network.Introducer;

/// <summary>What a subscriber has heard from one introducer, by any protocol. It trusts the introducer with nothing.</summary>
/// <param name="services">Announcements of any other service are dropped.</param>
/// <param name="deliver">Gets each announcement that is genuine and new, one at a time.</param>
public sealed partial class AnnouncementInbox(IReadOnlyCollection<string> services, Action<Announcement> deliver, IAnnouncementCache? cache, ILoggerFactory logs)
{
    private readonly ILogger log = logs.CreateLogger<AnnouncementInbox>();
    private readonly Lock gate = new();
    private readonly AnnouncementLedger ledger = new();
    private readonly HashSet<(string Service, string ServerId)> heard = [];
    private bool cacheRead;
    private bool keepsUnheard = true;

    public IReadOnlyCollection<string> Services => services;

    public void Receive(IEnumerable<SignedAnnouncement> batch)
    {
        lock (gate)
        {
            var changed = false;
            foreach (var signed in batch)
            {
                if (signed.TryVerify(out var announcement))
                {
                    var verdict = Take(announcement);
                    changed |= verdict == AnnouncementVerdict.Accepted;
                    if (verdict is not (null or AnnouncementVerdict.Full))
                    {
                        changed |= heard.Add((announcement.Service, announcement.ServerId));
                    }
                }
                else
                {
                    LogInvalid(log);
                }
            }

            if (changed)
            {
                WriteCache();
            }
        }
    }

    /// <summary>Delivers what an earlier run heard and this one has not. Call it when the introducer does not answer.</summary>
    public void FallBackOnCache()
    {
        lock (gate)
        {
            if (!cacheRead && cache is not null)
            {
                cacheRead = true;
                foreach (var announcement in cache.Read())
                {
                    Take(announcement);
                }
            }
        }
    }

    /// <summary>Drops from the cache whatever this run has not heard. Call it once every live server has had time to announce itself.</summary>
    internal void ForgetUnheard()
    {
        lock (gate)
        {
            keepsUnheard = false;
            WriteCache();
        }
    }

    private AnnouncementVerdict? Take(Announcement announcement)
    {
        AnnouncementVerdict? verdict = services.Contains(announcement.Service) ? ledger.Offer(announcement) : null;
        if (verdict == AnnouncementVerdict.Accepted)
        {
            deliver(announcement);
        }

        return verdict;
    }

    // An introducer that has just restarted knows few servers, so its word is added to the cache and does not replace it.
    private void WriteCache()
    {
        if (cache is not null)
        {
            FallBackOnCache();
            cache.Write(ledger.Current.Where(held => keepsUnheard || heard.Contains((held.Service, held.ServerId))));
        }
    }

    [LoggerMessage(LogLevel.Warning, "Dropped an announcement that is too large, malformed or badly signed")]
    private static partial void LogInvalid(ILogger log);
}
