using System.Globalization;

namespace Tahoe.Node.Directories;

/// <summary>Numbers a node's announcements. Others drop one whose number is not higher than the last they saw.</summary>
internal static class AnnouncementSequence
{
    private const string File = "announcement-seqnum";

    /// <summary>The number is on disk before it is returned, so none is used twice.</summary>
    public static long Next(NodeDirectory directory, TimeProvider clock)
    {
        var last = directory.ReadOrCreate(File, () => "0", text => text == "" ? 0 : long.Parse(text, CultureInfo.InvariantCulture), "a whole number");

        // The clock carries a directory that was restored from a backup past the numbers that it has forgotten.
        var next = Math.Max(last + 1, clock.GetUtcNow().ToUnixTimeMilliseconds());
        directory.Write(File, next.ToString(CultureInfo.InvariantCulture));
        return next;
    }
}
