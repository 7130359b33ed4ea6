using System.Text;
using ADRaffy.ENSNormalize;

namespace Tahoe.Client.Directories;

public static class ChildName
{
    // Nothing below the first combining mark changes under NFC, or combines with what precedes it.
    private const char FirstMark = '\u0300';
    private const byte FirstMarkLeadByte = 0xCC;

    /// <summary>The name in Unicode's form NFC, under which directories file it.</summary>
    /// <remarks><see cref="string.Normalize()"/> will not do: without ICU it silently changes nothing.</remarks>
    public static string Normalize(string name) =>
        name.AsSpan().ContainsAnyInRange(FirstMark, char.MaxValue) ? ENSNormalize.NF.NFC(name) : name;

    internal static byte[] ToUtf8(string name) => Encoding.UTF8.GetBytes(Normalize(name));

    internal static ReadOnlyMemory<byte> Normalize(ReadOnlyMemory<byte> utf8) =>
        utf8.Span.ContainsAnyInRange(FirstMarkLeadByte, byte.MaxValue) ? ToUtf8(Encoding.UTF8.GetString(utf8.Span)) : utf8;
}
