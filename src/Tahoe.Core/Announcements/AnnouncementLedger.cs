namespace Tahoe.Core.Announcements;

/// <summary>The newest announcement of each service of each key. Introducers and subscribers apply the same rules through it.</summary>
/// <remarks>Not thread-safe.</remarks>
public sealed class AnnouncementLedger(int capacity = AnnouncementLedger.DefaultCapacity)
{
    public const int DefaultCapacity = 5000;

    private readonly Dictionary<(string Service, string ServerId), Announcement> newest = [];

    public IReadOnlyCollection<Announcement> Current => newest.Values;

    public AnnouncementVerdict Offer(Announcement announcement)
    {
        var slot = (announcement.Service, announcement.ServerId);
        if (!newest.TryGetValue(slot, out var held))
        {
            if (newest.Count >= capacity)
            {
                return AnnouncementVerdict.Full;
            }
        }
        else if (held.Body.GetRawText() == announcement.Body.GetRawText())
        {
            return AnnouncementVerdict.Duplicate;
        }
        else if (held.Seqnum is { } floor && !(announcement.Seqnum > floor))
        {
            return AnnouncementVerdict.Stale;
        }

        newest[slot] = announcement;
        return AnnouncementVerdict.Accepted;
    }
}

public enum AnnouncementVerdict
{
    Accepted,
    Duplicate,

    /// <summary>Its seqnum is missing, or no higher than that of the one held.</summary>
    Stale,

    /// <summary>There is no room for another key. Known keys can still update theirs.</summary>
    Full,

    /// <summary>It failed <see cref="SignedAnnouncement.TryVerify"/>.</summary>
    Invalid,
}
