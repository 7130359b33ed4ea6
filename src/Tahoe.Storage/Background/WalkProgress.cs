using Tahoe.Core.Shares;

namespace Tahoe.Storage.Background;

/// <summary>How far a repeated walk over the whole store has come.</summary>
/// <param name="Cycles">Walks that have ended.</param>
/// <param name="StartedAt">When the current walk began, or else the last one.</param>
/// <param name="FinishedAt">When a walk last ended.</param>
/// <param name="LastIndex">With <paramref name="LastNumber"/>, the share after which the walk goes on. Null between walks.</param>
/// <param name="Shares">Seen in the current walk, or else in the last one.</param>
/// <param name="Bytes">The size of their containers.</param>
/// <param name="Problem">Why the last step failed, if it did. It is tried again.</param>
public sealed record WalkProgress(
    long Cycles = 0,
    DateTimeOffset? StartedAt = null,
    DateTimeOffset? FinishedAt = null,
    string? LastIndex = null,
    int LastNumber = 0,
    long Shares = 0,
    long Bytes = 0,
    string? Problem = null)
{
    private const string SortedAlphabet = "234567abcdefghijklmnopqrstuvwxyz";

    public bool IsUnderWay => LastIndex is not null;

    /// <summary>From 0 to 1. Indexes are spread evenly, so the position among them is a good estimate.</summary>
    public double Fraction => LastIndex is null
        ? Math.Min(Cycles, 1)
        : LastIndex.Take(4).Reverse().Aggregate(0.0, (rest, letter) => (SortedAlphabet.IndexOf(letter) + rest) / SortedAlphabet.Length);

    internal ShareId? Cursor => LastIndex is null ? null : new(StorageIndex.Parse(LastIndex), LastNumber);

    // A start in the future means that the clock was wrong, which must not stop the walks.
    internal bool IsDue(DateTimeOffset now, TimeSpan interval) => IsUnderWay || StartedAt is not { } started || (now - started).Duration() >= interval;

    /// <param name="through">The step's last share, or null if it reached the end.</param>
    internal WalkProgress After(DateTimeOffset began, DateTimeOffset now, ShareId? through, long shares, long bytes) => new(
        through is null ? Cycles + 1 : Cycles,
        IsUnderWay ? StartedAt : began,
        through is null ? now : FinishedAt,
        through?.Index.ToString(),
        through?.Number ?? 0,
        shares + (IsUnderWay ? Shares : 0),
        bytes + (IsUnderWay ? Bytes : 0));
}
