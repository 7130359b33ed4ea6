namespace Tahoe.Network.Connections;

internal static class PeerText
{
    private const int MaxLength = 300;

    /// <summary>Makes a peer's words one short line, fit for a log or a terminal.</summary>
    public static string Tame(string text) => OnOneLine(text[..Math.Min(text.Length, MaxLength)]);

    public static string OnOneLine(string text) => string.Concat(text.Select(letter => char.IsControl(letter) ? ' ' : letter)).Trim();
}
