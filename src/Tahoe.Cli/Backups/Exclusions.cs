namespace Tahoe.Cli.Backups;

/// <summary>Shell patterns for names to leave out: *, ?, [a-z] and [!a-z]. A backslash is an ordinary character.</summary>
internal sealed class Exclusions(IEnumerable<string> patterns)
{
    private readonly int[][] patterns = [.. patterns.Select(pattern => CodePoints(pattern.Trim()))];

    public static string[] VersionControl =>
    [
        "CVS", "RCS", "SCCS", ".git", ".gitignore", ".cvsignore", ".svn", ".arch-ids", "{arch}", "=RELEASE-ID",
        "=meta-update", "=update", ".bzr", ".bzrignore", ".bzrtags", ".hg", ".hgignore", "_darcs",
    ];

    public bool Covers(string name) => patterns is not [] && CodePoints(name) is var letters && Array.Exists(patterns, pattern => Matches(pattern, letters));

    private static int[] CodePoints(string text) => [.. text.EnumerateRunes().Select(rune => rune.Value)];

    // Only the latest star ever needs to take more, so no pattern costs more than its length times the name's.
    private static bool Matches(ReadOnlySpan<int> pattern, ReadOnlySpan<int> name)
    {
        var (at, afterStar, starEnd) = (0, -1, 0);
        for (var position = 0; position < name.Length;)
        {
            if (pattern[at..] is ['*', ..])
            {
                (afterStar, starEnd) = (++at, position);
            }
            else if (LengthOfMatch(pattern[at..], name[position]) is > 0 and var length)
            {
                (at, position) = (at + length, position + 1);
            }
            else if (afterStar >= 0)
            {
                (at, position) = (afterStar, ++starEnd);
            }
            else
            {
                return false;
            }
        }

        return !pattern[at..].ContainsAnyExcept('*');
    }

    /// <returns>How much of the pattern's start stands for this one letter, or 0 if it does not fit.</returns>
    private static int LengthOfMatch(ReadOnlySpan<int> pattern, int letter)
    {
        // A set's first member may be "]", and a "[" that is never closed stands for itself.
        var first = pattern is ['[', '!', ..] ? 2 : 1;
        if (pattern is not ['[', ..] || pattern.Length <= first || pattern[(first + 1)..].IndexOf(']') is not (>= 0 and var more))
        {
            return pattern is [var only, ..] && (only == '?' || only == letter) ? 1 : 0;
        }

        var found = false;
        for (var set = pattern.Slice(first, more + 1); !set.IsEmpty;)
        {
            var isRange = set is [_, '-', _, ..];
            found |= letter >= set[0] && letter <= set[isRange ? 2 : 0];
            set = set[(isRange ? 3 : 1)..];
        }

        return found == (first == 1) ? first + more + 2 : 0;
    }
}
