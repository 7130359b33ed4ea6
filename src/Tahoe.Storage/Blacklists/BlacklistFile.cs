using Microsoft.Extensions.Logging;
using Tahoe.Core.Shares;
using Tahoe.Core.Text;

namespace Tahoe.Storage.Blacklists;

/// <summary>A blacklist that follows its file. While the file is unreadable or malformed, the last good list stands.</summary>
public sealed partial class BlacklistFile(string path, TimeProvider clock, ILogger logger) : IBlacklist
{
    public const string Name = "access.blacklist";

    // File times are coarse, so a second edit soon after the first may leave the same stamp.
    private static readonly TimeSpan StampResolution = TimeSpan.FromSeconds(2);

    private readonly Lock gate = new();
    private volatile Dictionary<StorageIndex, string>? reasons;
    private volatile Stamp? trusted;
    private (Stamp? Stamp, long Since) newest;
    private string? lastText;
    private string? lastProblem;

    /// <summary>Reads the list for the first time, when there is no last good one to fall back on.</summary>
    /// <exception cref="StorageServerException">The file exists, but cannot be read.</exception>
    public void Load()
    {
        try
        {
            Reload(Stamp.Of(path));
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new StorageServerException(StorageFailure.Broken, $"{path} cannot be read, and starting without it would lift every ban: {error.Message}", error);
        }
    }

    public string? ReasonFor(StorageIndex index)
    {
        var reason = Find(index);
        if (reason is not null)
        {
            Prohibited(logger, index, reason);
        }

        return reason;
    }

    /// <summary>For questions that refuse nobody, and so are not logged.</summary>
    internal bool Contains(StorageIndex index) => Find(index) is not null;

    private string? Find(StorageIndex index)
    {
        try
        {
            if (Stamp.Of(path) is var stamp && stamp != trusted)
            {
                Reload(stamp);
            }
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            if (Interlocked.Exchange(ref lastProblem, error.Message) != error.Message)
            {
                Unreadable(logger, path, error.Message);
            }
        }

        return reasons?.GetValueOrDefault(index);
    }

    [LoggerMessage(LogLevel.Warning, "{Path} cannot be read, so the last good list stands: {Problem}")]
    private static partial void Unreadable(ILogger logger, string path, string problem);

    // The line's text is left out, because it may be a cap.
    [LoggerMessage(LogLevel.Warning, "{Path}, line {Line}: expected a storage index and a reason. The last good list stands")]
    private static partial void Malformed(ILogger logger, string path, int line);

    [LoggerMessage(LogLevel.Warning, "{Path}, line {Line}: the ban applies, but its reason is not UTF-8 text; save the file as UTF-8")]
    private static partial void NotUnicode(ILogger logger, string path, int line);

    [LoggerMessage(LogLevel.Warning, "Refused blacklisted storage index {Index}: {Reason}")]
    private static partial void Prohibited(ILogger logger, StorageIndex index, string reason);

    private void Reload(Stamp stamp)
    {
        lock (gate)
        {
            trusted = null;
            newest = newest.Stamp == stamp ? newest : (stamp, clock.GetTimestamp());
            var settled = stamp == Stamp.Absent || clock.GetElapsedTime(newest.Since) >= StampResolution;

            // A reason in some old code page must not lift its ban.
            var text = stamp == Stamp.Absent ? "" : SavedText.Decode(File.ReadAllBytes(path), guesses: true);
            if (text != lastText)
            {
                Adopt(BlacklistLine.ParseAll(text));
            }

            (lastText, lastProblem, trusted) = (text, null, settled ? stamp : null);
        }
    }

    private void Adopt(IReadOnlyList<BlacklistLine> lines)
    {
        var malformed = lines.Index().FirstOrDefault(line => line.Item.IsMalformed);
        if (malformed.Item is not null)
        {
            Malformed(logger, path, malformed.Index + 1);
        }

        if (lines.Index().FirstOrDefault(line => line.Item.Reason.Contains('\uFFFD')) is (var position, not null))
        {
            NotUnicode(logger, path, position + 1);
        }

        // After a restart there is no last good list, and one bad line must not lift every ban.
        if (malformed.Item is null || reasons is null)
        {
            reasons = lines.Where(line => line.Index is not null).GroupBy(line => line.Index!.Value).ToDictionary(same => same.Key, same => same.Last().Reason);
        }
    }

    private sealed record Stamp(string Target, DateTime Written, long Length)
    {
        public static readonly Stamp Absent = new("", default, -1);

        public static Stamp Of(string path)
        {
            // Unlike Exists, Attributes does not take an error for absence.
            const FileAttributes Missing = (FileAttributes)(-1);
            var file = new FileInfo(path);
            if (file.Attributes != Missing && file.Attributes.HasFlag(FileAttributes.ReparsePoint))
            {
                file = new(file.ResolveLinkTarget(returnFinalTarget: true)?.FullName ?? path);
            }

            return file.Attributes == Missing ? Absent : new(file.FullName, file.LastWriteTimeUtc, file.Length);
        }
    }
}
