using Tahoe.Node.Configuration;
using Tahoe.Node.Directories;
using Tahoe.Node.Files;

namespace Tahoe.Node.Stores;

/// <summary>Rewrites the lines of tahoe.cfg that name the store, and leaves the rest as the operator wrote them.</summary>
internal static class StoreSection
{
    private const string Section = "storage";
    private const string BackupFile = "private/tahoe.cfg.before-migration";

    public static void Replace(NodeDirectory directory, NodeConfiguration wanted)
    {
        var path = directory.PathOf(NodeDirectory.ConfigurationFile);
        var old = TextFile.Read(path) ?? "";
        directory.Write(BackupFile, old);

        List<string> lines = [];
        var (section, dropping, header) = ("", (int?)null, -1);
        foreach (var line in old.TrimEnd().Split('\n'))
        {
            var (content, indent) = (line.Trim(), line.Length - line.TrimStart().Length);
            if (content is not ([] or ['#' or ';', ..]))
            {
                section = content is ['[', ..] && content.IndexOf(']') is > 1 and var end ? content[1..end].Trim().ToLowerInvariant() : section;
                header = header < 0 && section == Section ? lines.Count : header;
                dropping = indent > dropping ? dropping : section == Section && NamesStore(content) ? indent : null;
                if (dropping is not null)
                {
                    continue;
                }
            }

            lines.Add(line);
        }

        if (header < 0)
        {
            lines.AddRange(["", $"[{Section}]"]);
            header = lines.Count - 1;
        }

        // Indented as the next line is, which would otherwise continue the last value.
        var next = lines.Skip(header + 1).FirstOrDefault(line => line.Trim() is not ([] or ['#' or ';', ..])) ?? "";
        lines.InsertRange(header + 1, wanted.LinesFor(StoreSettings.Locating).Select(line => next[..^next.TrimStart().Length] + line));

        var secret = (wanted.EntryOf(StoreSettings.AzureConnectionString) ?? wanted.EntryOf(StoreSettings.PostgresConnectionString)) is not null
            || (!OperatingSystem.IsWindows() && File.Exists(path) && !File.GetUnixFileMode(path).HasFlag(UnixFileMode.OtherRead));
        DurableFile.Write(new FileInfo(path) is { LinkTarget: not null } link ? link.ResolveLinkTarget(true)!.FullName : path, string.Join('\n', lines) + "\n", secret);
    }

    private static bool NamesStore(string line) =>
        StoreSettings.Locating.Any(setting => setting.Key.Equals(line.Split('=', ':')[0].Trim(), StringComparison.OrdinalIgnoreCase));
}
