using System.Text;
using Tahoe.Core.Text;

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
        string text;
        try
        {
            text = SavedText.Decode(bytes);
        }
        catch (DecoderFallbackException error)
        {
            var line = bytes[..Math.Clamp(error.Index, 0, bytes.Length)].Count((byte)'\n') + 1;
            throw new NodeException($"{name}, line {line}: this is not {SavedText.EncodingOf(bytes).WebName.ToUpperInvariant()} text; save the file as UTF-8.");
        }

        return text.Contains('\0') ? throw new NodeException($"{name}: this is not text; save the file as UTF-8.") : text;
    }
}
