using System.Runtime.CompilerServices;
using System.Text.RegularExpressions;

namespace Tahoe.Node.Configuration;

/// <param name="Origin">The file and line, or the environment variable, for messages.</param>
internal sealed record ConfigurationEntry(string Section, string Key, string Value, string Origin, bool FromEnvironment = false)
{
    public string Name => $"[{Section}] {Key}";
}

/// <summary>The syntax of tahoe.cfg, which is that of Python's ConfigParser.</summary>
internal static partial class IniFile
{
    public const string DefaultSection = "default";

    // ConfigParser's MAX_INTERPOLATION_DEPTH.
    private const int MaxReferenceDepth = 10;
    private const int MaxReferences = 1000;
    private const int MaxValueLength = 1 << 20;

    /// <returns>The entries in the file's order, with section and key in lowercase.</returns>
    public static List<ConfigurationEntry> Parse(string text, string fileName, out HashSet<string> sections)
    {
        sections = [];
        List<ConfigurationEntry> entries = [];
        string? section = null;
        int? openEntryIndent = null;
        foreach (var (index, line) in text.Split('\n').Index())
        {
            var content = line.Trim();
            var indent = line.Length - line.TrimStart().Length;
            var origin = $"{fileName}, line {index + 1}";
            if (content is ['#' or ';', ..] || (content.Length == 0 && openEntryIndent is null))
            {
                continue;
            }

            if (content.Length == 0 || indent > openEntryIndent)
            {
                entries[^1] = entries[^1] with { Value = $"{entries[^1].Value}\n{content}" };
            }
            else if (content[0] == '[' && content.IndexOf(']') is > 1 and var end)
            {
                (section, openEntryIndent) = (content[1..end].Trim().ToLowerInvariant(), null);
                sections.Add(section);
            }
            else if (content.IndexOfAny(['=', ':']) is > 0 and var delimiter)
            {
                entries.Add(new(
                    section ?? throw new NodeException($"{origin}: expected a section header, such as [node], before the first setting."),
                    content[..delimiter].TrimEnd().ToLowerInvariant(), content[(delimiter + 1)..], origin));
                openEntryIndent = indent;
            }
            else
            {
                throw new NodeException($"{origin}: expected 'key = value', '[section]' or a comment that starts with #.");
            }
        }

        return [.. entries.Select(entry => entry with { Value = Expand(entry, entry.Value.Trim(), entries, 0, new()) })];
    }

    // A % that starts neither form is an error to ConfigParser, so keeping it changes no working file.
    private static string Expand(ConfigurationEntry entry, string value, List<ConfigurationEntry> entries, int depth, StrongBox<int> references)
    {
        var length = value.Length;
        return !value.Contains('%') ? value : Reference().Replace(value, match =>
        {
            if (match.Value == "%%")
            {
                return "%";
            }

            var key = match.Groups[1].Value.ToLowerInvariant();
            var target = entries.FindLast(other => other.Section == entry.Section && other.Key == key)
                ?? entries.FindLast(other => other.Section == DefaultSection && other.Key == key);
            var expanded = target is null || depth == MaxReferenceDepth || ++references.Value > MaxReferences
                ? null
                : Expand(entry, target.Value.Trim(), entries, depth + 1, references);
            return expanded is not null && (length += expanded.Length) <= MaxValueLength
                ? expanded
                : throw new NodeException($"{entry.Origin}: {entry.Name} has a %(key)s that names no key, or never ends; write %% for a percent sign.");
        });
    }

    [GeneratedRegex(@"%%|%\(([^)]+)\)s")]
    private static partial Regex Reference();
}
