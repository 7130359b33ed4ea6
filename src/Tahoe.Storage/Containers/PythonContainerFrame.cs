using System.Buffers.Binary;
using System.Security.Cryptography;
using Tahoe.Core.Addresses;
using Tahoe.Storage.Leases;

namespace Tahoe.Storage.Containers;

/// <summary>Writes what surrounds the data in version 2 of Python Tahoe's containers. docs/container-format.md gives the bytes.</summary>
internal static class PythonContainerFrame
{
    private const long Version = 2;
    private const long LeaseOwner = 1;

    public static (byte[] Before, byte[] After) Around(ContainerHeader header, IReadOnlyList<Lease> leases, TubId server)
    {
        if (header.WriteEnabler is not { } writeEnabler)
        {
            return (
                [.. Short(Version), .. Short(header.DataLength), .. Short(leases.Count)],
                [.. leases.SelectMany(lease => (byte[])[.. Short(LeaseOwner), .. Secrets(lease), .. Short(lease.ExpiresAt)])]);
        }

        List<byte[]> records = [.. leases.Select(lease => (byte[])[.. Short(LeaseOwner), .. Short(lease.ExpiresAt), .. Secrets(lease), .. server.ToBytes()])];
        var before = new byte[PythonContainerHeader.MutableDataAt];
        byte[] used =
        [
            .. PythonContainerHeader.MutableMagic2, .. server.ToBytes(), .. writeEnabler.Bytes, .. Long(header.DataLength), .. Long(before.Length + header.DataLength),
            .. records.Take(EmbeddedLeases.FirstMutableLeases).SelectMany(record => record),
        ];
        used.CopyTo(before, 0);
        List<byte[]> extra = [.. records.Skip(EmbeddedLeases.FirstMutableLeases)];
        return (before, [.. Short(extra.Count), .. extra.SelectMany(record => record)]);
    }

    // Cancel secrets are not kept here. Python Tahoe expires all the leases that share one, so each gets its own.
    private static byte[] Secrets(Lease lease) => [.. lease.RenewalHash, .. RandomNumberGenerator.GetBytes(Lease.SecretLength)];

    private static byte[] Short(long value) => Long(Math.Clamp(value, 0, uint.MaxValue))[sizeof(uint)..];

    private static byte[] Long(long value)
    {
        var bytes = new byte[sizeof(long)];
        BinaryPrimitives.WriteInt64BigEndian(bytes, value);
        return bytes;
    }
}
