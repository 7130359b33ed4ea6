using System.Buffers.Binary;
using System.Security.Cryptography;
using CsCheck;
using Tahoe.Core.Ciphers;

namespace Tahoe.Core.Tests.Ciphers;

public class AesCtrTests
{
    [Fact]
    public void Any_range_at_any_offset_gets_the_keystream_of_its_own_counters() =>
        Gen.Select(Gen.OneOf(Gen.Long[0, 40], Gen.Long[(1L << 36) - 20_000, 1L << 36], Gen.Long[0, 1L << 62]), Gen.Int[0, 40_000]).ForMany((offset, length) =>
        {
            var (key, plain) = (Sample.Bytes(16), Sample.Bytes(length));
            var counters = new byte[(length / 16 + 2) * 16];
            for (var block = 0; block < counters.Length / 16; block++)
            {
                BinaryPrimitives.WriteInt128BigEndian(counters.AsSpan(block * 16), offset / 16 + block);
            }

            using var aes = Aes.Create();
            aes.Key = key;
            var expected = plain.Zip(aes.EncryptEcb(counters, PaddingMode.None).Skip((int)(offset % 16)), (a, b) => (byte)(a ^ b)).ToArray();
            AesCtr.Transform(new(key), offset, plain);
            Assert.Equal(expected, plain);
        }, rounds: 100);
}
