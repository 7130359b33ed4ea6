using Microsoft.AspNetCore.StaticFiles;

namespace Tahoe.Web.Files;

/// <summary>The headers that follow from a download's name.</summary>
internal static class FileNames
{
    private static readonly FileExtensionContentTypeProvider Types = new();

    public static string ContentType(string name) => Types.TryGetContentType(name, out var type) ? type : "text/plain";

    /// <summary>RFC 6266: a harmless ASCII name for every client, and the exact one as well where that differs.</summary>
    public static string Attachment(string name)
    {
        var plain = string.Concat(name.Select(letter => letter is < ' ' or > '~' or '"' or '\\' or '/' or '%' ? '_' : letter));
        return $"attachment; filename=\"{plain}\"" + (plain == name ? "" : $"; filename*=UTF-8''{Uri.EscapeDataString(name)}");
    }
}
