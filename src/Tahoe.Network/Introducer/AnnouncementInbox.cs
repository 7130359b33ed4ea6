using Microsoft.Extensions.Logging;
using Tahoe.Core.Announcements;

namespace Tahoe.Network.Introducer;

/// <summary>What a subscriber has heard from one introducer, by any protocol. It trusts the introducer with nothing.</summary>
/// <param name="services">Announcements of any other service are dropped.</param>
/// <param name="deliver">Gets each announcement that is genuine and new, one at a time.</param>
/// <param name="cachePath">Usually <c>private/introducer_NAME_cache.yaml</c>. Null keeps no cache.</param>
public sealed partial class AnnouncementInbox(IReadOnlyCollection<string> services, Action<Announcement> deliver, string? cachePath, ILoggerFactory logs)
{
    private readonly ILogger log = logs.CreateLogger<AnnouncementInbox>();
    private readonly Lock gate = new();
    private readonly AnnouncementLedger ledger = new();
    private bool cacheSettled;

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
                    changed |= Take(announcement);
                }
                else
                {
                    LogInvalid(log);
                }
            }

            if (changed && cachePath is not null)
            {
                cacheSettled = true;
                UseCache(() => AnnouncementCache.Write(cachePath, ledger.Current));
            }
        }
    }

    /// <summary>Delivers what an earlier run heard, unless this run has heard anything. Call it when the introducer does not answer.</summary>
    /// <remarks>The cache is only a fallback, so that servers which have left the grid are forgotten in time.</remarks>
    public void FallBackOnCache()
    {
        lock (gate)
        {
            if (!cacheSettled && cachePath is not null)
            {
                cacheSettled = true;
                UseCache(() => AnnouncementCache.Read(cachePath).ForEach(announcement => Take(announcement)));
            }
        }
    }

    private bool Take(Announcement announcement)
    {
        var accepted = services.Contains(announcement.Service) && ledger.Offer(announcement) == AnnouncementVerdict.Accepted;
        if (accepted)
        {
            deliver(announcement);
        }

        return accepted;
    }

    private void UseCache(Action action)
    {
        try
        {
            action();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or FormatException)
        {
            LogCacheFailed(log, cachePath, error.Message);
        }
    }

    [LoggerMessage(LogLevel.Warning, "Dropped an announcement that is too large, malformed or badly signed")]
    private static partial void LogInvalid(ILogger log);

    [LoggerMessage(LogLevel.Warning, "Cannot use the announcement cache {Path}: {Reason}")]
    private static partial void LogCacheFailed(ILogger log, string? path, string reason);
}
