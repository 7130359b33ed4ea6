using Tahoe.Core.Announcements;

namespace Tahoe.Network.Introducer;

/// <summary>Keeps one introducer's announcements between runs. It reports its own failures, and then reads as empty.</summary>
public interface IAnnouncementCache
{
    IReadOnlyList<Announcement> Read();

    void Write(IEnumerable<Announcement> announcements);
}
