using System.Security.Cryptography;
using System.Text;

namespace Tahoe.Web.Pages;

/// <summary>The stylesheet and the script. They go inside each page, so a page works on any port and is never newer than they are.</summary>
internal static class PageAssets
{
    public static string Style { get; } = Read("site.css");

    public static string Script { get; } = Read("site.js");

    public static string Icon { get; } = "data:image/svg+xml," + Uri.EscapeDataString(Read("site.svg"));

    /// <summary>Allows those two and nothing else, so that even markup that escaped could neither run nor load anything.</summary>
    public static string Policy { get; } =
        $"default-src 'none'; style-src {Hash(Style)}; script-src {Hash(Script)}; img-src data:; connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'";

    private static string Read(string name)
    {
        using var reader = new StreamReader(typeof(PageAssets).Assembly.GetManifestResourceStream(name)!);

        // A browser hashes the text after it has turned every line ending into a line feed.
        return reader.ReadToEnd().ReplaceLineEndings("\n");
    }

    private static string Hash(string text) => $"'sha256-{Convert.ToBase64String(SHA256.HashData(Encoding.UTF8.GetBytes(text)))}'";
}
