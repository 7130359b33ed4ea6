using System.Formats.Cbor;

namespace Tahoe.Network.HttpStorage;

/// <summary>Encodes one message as pieces, in which large byte strings stay the caller's own memory.</summary>
internal sealed class SplicedCbor
{
    // A shorter string is cheaper to copy than to send by itself.
    private const int MinSplicedLength = 16 * 1024;

    private const byte ByteStringType = 2 << 5;

    private readonly List<(int HeadStart, int HeadEnd, ReadOnlyMemory<byte> Bytes)> splices = [];

    public void WriteBytes(CborWriter writer, ReadOnlyMemory<byte> bytes)
    {
        if (bytes.Length < MinSplicedLength)
        {
            writer.WriteByteString(bytes.Span);
            return;
        }

        // A string's head is its length as an integer, under another major type.
        var start = writer.BytesWritten;
        writer.WriteInt32(bytes.Length);
        splices.Add((start, writer.BytesWritten, bytes));
    }

    /// <param name="frame">What the writer encoded.</param>
    public ReadOnlyMemory<byte>[] Pieces(byte[] frame)
    {
        List<ReadOnlyMemory<byte>> pieces = [];
        var next = 0;
        foreach (var (headStart, headEnd, bytes) in splices)
        {
            frame[headStart] |= ByteStringType;
            pieces.AddRange(frame.AsMemory(next..headEnd), bytes);
            next = headEnd;
        }

        return [.. pieces, frame.AsMemory(next)];
    }
}
