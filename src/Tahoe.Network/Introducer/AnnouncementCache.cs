using System.Text.Json;
using Tahoe.Core.Announcements;

namespace Tahoe.Network.Introducer;

/// <summary>Python Tahoe's cache file: a YAML list of <c>{ann, key_s}</c>.</summary>
internal static class AnnouncementCache
{
    /// <exception cref="FormatException">The file is not such a list. An entry that is not an announcement is skipped.</exception>
    public static List<Announcement> Read(string path)
    {
        if (!File.Exists(path))
        {
            return [];
        }

        var entries = YamlJson.Parse(File.ReadAllText(path));
        return entries.ValueKind == JsonValueKind.Array
            ? [.. entries.EnumerateArray().Select(ReadEntry).OfType<Announcement>()]
            : throw new FormatException("Expected a YAML list.");
    }

    public static void Write(string path, IEnumerable<Announcement> announcements)
    {
        var temporary = path + ".tmp";
        var options = new FileStreamOptions { Mode = FileMode.Create, Access = FileAccess.Write };
        if (!OperatingSystem.IsWindows())
        {
            // Announcements hold swissnums.
            options.UnixCreateMode = UnixFileMode.UserRead | UnixFileMode.UserWrite;
        }

        using (var file = new FileStream(temporary, options))
        using (var text = new StreamWriter(file))
        {
            var entries = announcements.Select(announcement => $$"""{"ann":{{announcement.Body.GetRawText()}},"key_s":"{{announcement.ServerId}}"}""");
            YamlJson.Write(text, JsonElement.Parse($"[{string.Join(',', entries)}]"));
            text.Flush();
            file.Flush(flushToDisk: true);
        }

        File.Move(temporary, path, overwrite: true);
    }

    private static Announcement? ReadEntry(JsonElement entry) =>
        entry.ValueKind == JsonValueKind.Object
        && entry.TryGetProperty("ann", out var body)
        && entry.TryGetProperty("key_s", out var key)
        && NodePublicKey.TryFromServerId(key.ToString(), out var signer)
        && Announcement.TryFromCache(signer.ServerId, body, out var announcement) ? announcement : null;
}
