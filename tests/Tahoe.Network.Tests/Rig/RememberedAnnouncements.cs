using Tahoe.Core.Announcements;
using Tahoe.Network.Introducer;

namespace Tahoe.Network.Tests.Rig;

internal sealed class RememberedAnnouncements : IAnnouncementCache
{
    private volatile Announcement[] kept = [];

    public IReadOnlyList<Announcement> Read() => kept;

    public void Write(IEnumerable<Announcement> announcements) => kept = [.. announcements];
}
