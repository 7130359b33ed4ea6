using System.Buffers.Binary;
using Tahoe.Core.Secrets;

namespace Tahoe.Storage.Containers;

/// <summary>Reads Python Tahoe's headers. They have no checksum, so their lengths are held against the container's.</summary>
internal static class PythonContainerHeader
{
    /// <summary>No header, theirs or ours, takes more bytes to parse.</summary>
    public const int MaxLength = 100;
    public const int ImmutableLeaseLength = 72;
    public const int ExtraLeasesOffsetAt = 92;

    private const int ImmutableDataAt = 12;
    private const int WriteEnablerAt = 52;
    private const int MutableLengthAt = 84;
    public const int MutableDataAt = 468;

    private static readonly byte[] MutableMagic1 = [.. "Tahoe mutable container v1\n"u8, 0x75, 0x09, 0x44, 0x03, 0x8e];
    public static readonly byte[] MutableMagic2 = [.. "Tahoe mutable container v2\n"u8, 0xc3, 0x55, 0x21, 0x99, 0x25];

    public static ContainerHeader? Parse(ReadOnlySpan<byte> start, long containerLength) =>
        start.StartsWith(MutableMagic1) || start.StartsWith(MutableMagic2)
            ? ParseMutable(start, containerLength)
            : ParseImmutable(start, containerLength);

    /// <summary>Whether an immutable container of this length can hold so much data and some leases.</summary>
    public static bool FitsImmutable(long dataLength, long containerLength) =>
        containerLength - ImmutableDataAt - dataLength is >= 0 and var leases && leases % ImmutableLeaseLength == 0;

    private static ContainerHeader? ParseImmutable(ReadOnlySpan<byte> start, long containerLength)
    {
        if (start.Length < ImmutableDataAt || BinaryPrimitives.ReadUInt32BigEndian(start) is not (1 or 2))
        {
            return null;
        }

        long declared = BinaryPrimitives.ReadUInt32BigEndian(start[4..]);
        long leases = BinaryPrimitives.ReadUInt32BigEndian(start[8..]);
        var length = containerLength - ImmutableDataAt - leases * ImmutableLeaseLength;
        if (length == declared + ImmutableLeaseLength)
        {
            // A crash came between appending a lease and counting it.
            length = declared;
        }

        // The declared length has 32 bits. Past that it saturates or, in old versions, wraps.
        return length >= 0 && (declared == Math.Min(length, uint.MaxValue) || declared == (length & uint.MaxValue))
            ? new(ImmutableDataAt, length, WriteEnabler: null, HasChecksums: false)
            : null;
    }

    private static ContainerHeader? ParseMutable(ReadOnlySpan<byte> start, long containerLength)
    {
        if (start.Length < MaxLength)
        {
            return null;
        }

        var length = BinaryPrimitives.ReadInt64BigEndian(start[MutableLengthAt..]);
        var extraLeasesOffset = BinaryPrimitives.ReadInt64BigEndian(start[ExtraLeasesOffsetAt..]);
        return extraLeasesOffset >= MutableDataAt && extraLeasesOffset <= containerLength
            && length >= 0 && length <= extraLeasesOffset - MutableDataAt
            ? new(MutableDataAt, length, new Secret(start.Slice(WriteEnablerAt, ContainerHeader.WriteEnablerLength)), HasChecksums: false)
            : null;
    }
}
