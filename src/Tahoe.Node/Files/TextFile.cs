using System.Text;

namespace Tahoe.Node.Files;

/// <summary>Reads the files that people edit, however their editor saved them.</summary>
public static class TextFile
{
    private const int MaxBytes = 16 << 20;

    /// <returns>The text, with LF line ends and no byte-order mark, or null if the file is absent.</returns>
    /// <exception cref="NodeException">The file is unreadable, or its encoding would be a guess.</exception>
    public static string? Read(string path)
    {
        try
        {
            // The first exception of a process is slow, and commands look for files that are usually absent.
            var file = new FileInfo(path);
            return (int)file.Attributes == -1 ? null
                : file is { Exists: true, Length: > MaxBytes } ? throw new NodeException($"{path}: the file is larger than {MaxBytes >> 20} MiB.")
                : Decode(File.ReadAllBytes(path), path);
        }
        catch (Exception error) when (error is FileNotFoundException or DirectoryNotFoundException)
        {
            return null;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new NodeException($"{path}: cannot be read: {error.Message}", error);
        }
    }

    public static string Decode(ReadOnlySpan<byte> bytes, string name)
    {
        var encoding = EncodingOf(bytes);
        string text;
        try
        {
            text = encoding.GetString(bytes);
        }
        catch (DecoderFallbackException error)
        {
            var line = bytes[..Math.Clamp(error.Index, 0, bytes.Length)].Count((byte)'\n') + 1;
            throw new NodeException($"{name}, line {line}: this is not {encoding.WebName.ToUpperInvariant()} text; save the file as UTF-8.");
        }

        // Joining files leaves marks at the start of later lines too, and DOS tools end a file with Ctrl-Z.
        text = text.Replace("\r\n", "\n").Replace('\r', '\n').Replace("\n\uFEFF", "\n").TrimStart('\uFEFF').TrimEnd('\u001A');
        return text.Contains('\0') ? throw new NodeException($"{name}: this is not text; save the file as UTF-8.") : text;
    }

    // Without a mark, the zero bytes of a first ASCII character give UTF-16 away.
    private static Encoding EncodingOf(ReadOnlySpan<byte> bytes) => bytes switch
    {
        [0xFF, 0xFE, 0, 0, ..] => new UTF32Encoding(bigEndian: false, byteOrderMark: false, throwOnInvalidCharacters: true),
        [0, 0, 0xFE, 0xFF, ..] => new UTF32Encoding(bigEndian: true, byteOrderMark: false, throwOnInvalidCharacters: true),
        [0xFF, 0xFE, ..] or [not 0, 0, ..] => new UnicodeEncoding(bigEndian: false, byteOrderMark: false, throwOnInvalidBytes: true),
        [0xFE, 0xFF, ..] or [0, not 0, ..] => new UnicodeEncoding(bigEndian: true, byteOrderMark: false, throwOnInvalidBytes: true),
        _ => new UTF8Encoding(encoderShouldEmitUTF8Identifier: false, throwOnInvalidBytes: true),
    };
}
