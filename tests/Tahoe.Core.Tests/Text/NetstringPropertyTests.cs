using CsCheck;
using Tahoe.Core.Text;

namespace Tahoe.Core.Tests.Text;

public class NetstringPropertyTests
{
    [Fact]
    public void Any_values_are_read_back() => Gen.OneOf(Gen.Byte, Gen.OneOf<byte>("1:,"u8.ToArray())).Array[0, 120].Array[0, 5].ForMany(values =>
        Assert.Equal(values, ReadAll([.. values.SelectMany(value => Netstring.Encode(value))])));

    [Fact]
    public void Damaged_ones_are_read_only_where_their_framing_holds() => Seeded.Mutate("5:hello,0:,12:3:a,b,4:c:d,,"u8.ToArray(), bytes => ReadAll(bytes) is not null);

    private static List<byte[]>? ReadAll(ReadOnlySpan<byte> input)
    {
        List<byte[]> values = [];
        for (var before = input; Netstring.TryRead(ref input, out var value); before = input)
        {
            // A length may have zeros in front.
            Assert.Equal(Netstring.Encode(value).AsSpan().TrimStart((byte)'0'), before[..^input.Length].TrimStart((byte)'0'));
            values.Add(value.ToArray());
        }

        return input.IsEmpty ? values : null;
    }
}
