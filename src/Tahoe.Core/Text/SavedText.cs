using System.Text;

namespace Tahoe.Core.Text;

/// <summary>Text however an editor saved it.</summary>
public static class SavedText
{
    /// <param name="guesses">Whether bytes that are not valid become U+FFFD, and not a failure.</param>
    /// <returns>The text, with LF line ends and no byte-order mark.</returns>
    /// <exception cref="DecoderFallbackException">The bytes are not valid in <see cref="EncodingOf"/> them.</exception>
    public static string Decode(ReadOnlySpan<byte> bytes, bool guesses = false) =>
        // Joining files leaves marks at the start of later lines too, and DOS tools end a file with Ctrl-Z.
        EncodingOf(bytes, strict: !guesses).GetString(bytes).Replace("\r\n", "\n").Replace('\r', '\n').Replace("\n\uFEFF", "\n").TrimStart('\uFEFF').TrimEnd('\u001A');

    /// <remarks>Without a mark, the zero bytes of a first ASCII character give UTF-16 away.</remarks>
    public static Encoding EncodingOf(ReadOnlySpan<byte> bytes, bool strict = true) => bytes switch
    {
        [0xFF, 0xFE, 0, 0, ..] => new UTF32Encoding(bigEndian: false, byteOrderMark: false, strict),
        [0, 0, 0xFE, 0xFF, ..] => new UTF32Encoding(bigEndian: true, byteOrderMark: false, strict),
        [0xFF, 0xFE, ..] or [not 0, 0, ..] => new UnicodeEncoding(bigEndian: false, byteOrderMark: false, strict),
        [0xFE, 0xFF, ..] or [0, not 0, ..] => new UnicodeEncoding(bigEndian: true, byteOrderMark: false, strict),
        _ => new UTF8Encoding(encoderShouldEmitUTF8Identifier: false, strict),
    };
}
