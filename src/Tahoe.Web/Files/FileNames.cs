using Microsoft.AspNetCore.StaticFiles;

namespace Tahoe.Web.Files;

/// <summary>The headers that follow from a download's name.</summary>
internal static class FileNames
{
    // The framework's table is that of an old Windows, and lacks some common types.
    private static readonly FileExtensionContentTypeProvider Types = new()
    {
        Mappings =
        {
            [".7z"] = "application/x-7z-compressed",
            [".epub"] = "application/epub+zip",
            [".flac"] = "audio/flac",
            [".heic"] = "image/heic",
            [".iso"] = "application/x-iso9660-image",
            [".mkv"] = "video/x-matroska",
            [".odp"] = "application/vnd.oasis.opendocument.presentation",
            [".ods"] = "application/vnd.oasis.opendocument.spreadsheet",
            [".odt"] = "application/vnd.oasis.opendocument.text",
            [".ogg"] = "audio/ogg",
            [".opus"] = "audio/ogg",
            [".xml"] = "application/xml",
            [".zip"] = "application/zip",
        },
    };

    public static string ContentType(string name) => Types.TryGetContentType(name, out var type) ? type : "text/plain";

    /// <summary>RFC 6266: a harmless ASCII name for every client, and the exact one as well where that differs.</summary>
    public static string Attachment(string name)
    {
        var plain = string.Concat(name.Select(letter => letter is < ' ' or > '~' or '"' or '\\' or '/' or '%' ? '_' : letter));
        return $"attachment; filename=\"{plain}\"" + (plain == name ? "" : $"; filename*=UTF-8''{Uri.EscapeDataString(name)}");
    }
}
