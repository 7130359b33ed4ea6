using System.Buffers.Binary;
using System.IO.Hashing;
using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;

namespace Tahoe.Storage.Containers;

/// <summary>What a container says about its share. docs/container-format.md gives the bytes.</summary>
/// <param name="WriteEnabler">Null for an immutable share.</param>
/// <param name="HasChecksums">False for Python Tahoe's containers.</param>
internal sealed record ContainerHeader(long DataOffset, long DataLength, Secret? WriteEnabler, bool HasChecksums)
{
    public const int Length = 64;
    public const int WriteEnablerLength = 32;
    public const int ChunkLength = 64 * 1024;
    public const int ChecksumLength = sizeof(uint);

    private const ushort Version = 1;
    private const int VersionAt = 12;
    private const int KindAt = 14;
    private const int DataLengthAt = 16;
    private const int WriteEnablerAt = 24;
    private const int ChecksumAt = 60;

    private static ReadOnlySpan<byte> Magic => "tahoe-share\n"u8;

    public ShareKind Kind => WriteEnabler is null ? ShareKind.Immutable : ShareKind.Mutable;

    public static ContainerHeader For(long dataLength, Secret? writeEnabler) => new(Length, dataLength, writeEnabler, HasChecksums: true);

    public static long ChunkCount(long dataLength) => (dataLength + ChunkLength - 1) / ChunkLength;

    public static long ContainerLength(long dataLength) => Length + dataLength + ChunkCount(dataLength) * ChecksumLength;

    /// <param name="start">The container's first bytes.</param>
    /// <returns>Null if the header is damaged, of an unknown version, or at odds with the container's length.</returns>
    public static ContainerHeader? Parse(ReadOnlySpan<byte> start, long containerLength)
    {
        if (!start.StartsWith(Magic))
        {
            return PythonContainerHeader.Parse(start, containerLength);
        }

        if (start.Length < Length
            || BinaryPrimitives.ReadUInt32BigEndian(start[ChecksumAt..]) != Crc32.HashToUInt32(start[..ChecksumAt])
            || BinaryPrimitives.ReadUInt16BigEndian(start[VersionAt..]) != Version
            || start[KindAt] > 1)
        {
            return null;
        }

        var dataLength = BinaryPrimitives.ReadInt64BigEndian(start[DataLengthAt..]);
        return dataLength >= 0 && dataLength < containerLength && ContainerLength(dataLength) == containerLength
            ? For(dataLength, start[KindAt] == 1 ? new Secret(start.Slice(WriteEnablerAt, WriteEnablerLength)) : null)
            : null;
    }

    /// <summary>The part of the data that a chunk covers.</summary>
    public ByteRange Chunk(long chunk) => Clamp(new(chunk * ChunkLength, ChunkLength));

    public long ChecksumOffset(long chunk) => DataOffset + DataLength + chunk * ChecksumLength;

    /// <summary>The part of a range that lies within the data.</summary>
    public ByteRange Clamp(ByteRange range)
    {
        var offset = Math.Min(range.Offset, DataLength);
        return new(offset, Math.Min(range.Length, DataLength - offset));
    }

    public byte[] ToBytes()
    {
        var bytes = new byte[Length];
        Magic.CopyTo(bytes);
        BinaryPrimitives.WriteUInt16BigEndian(bytes.AsSpan(VersionAt), Version);
        bytes[KindAt] = WriteEnabler is null ? (byte)0 : (byte)1;
        BinaryPrimitives.WriteInt64BigEndian(bytes.AsSpan(DataLengthAt), DataLength);
        WriteEnabler?.Bytes.CopyTo(bytes.AsSpan(WriteEnablerAt, WriteEnablerLength));
        BinaryPrimitives.WriteUInt32BigEndian(bytes.AsSpan(ChecksumAt), Crc32.HashToUInt32(bytes.AsSpan(0, ChecksumAt)));
        return bytes;
    }
}
