using Tahoe.Core.Shares;

namespace Tahoe.Storage.Blacklists;

/// <summary>A line of <c>access.blacklist</c>: a storage index and a reason, a comment, or nothing.</summary>
/// <param name="Index">Null unless the line prohibits something.</param>
public sealed record BlacklistLine(string Text, StorageIndex? Index, string Reason, bool IsMalformed)
{
    public static IReadOnlyList<BlacklistLine> ParseAll(string text) => text == "" ? [] : [.. text.ReplaceLineEndings("\n").TrimEnd('\n').Split('\n').Select(Parse)];

    public static BlacklistLine Parse(string text)
    {
        var words = text.Split((char[]?)null, 2, StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries);
        return words is [] or [['#', ..], ..] ? new(text, null, "", IsMalformed: false)
            : StorageIndex.TryParse(words[0].ToLowerInvariant(), out var index) ? new(text, index, words is [_, var reason] ? reason : "no reason given", IsMalformed: false)
            : new(text, null, "", IsMalformed: true);
    }
}
