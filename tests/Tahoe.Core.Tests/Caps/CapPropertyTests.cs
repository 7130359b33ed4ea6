using CsCheck;
using Tahoe.Core.Caps;
using Tahoe.Core.Secrets;
using Hash = Tahoe.Core.Hashing.Hash;

namespace Tahoe.Core.Tests.Caps;

public class CapPropertyTests
{
    private static readonly Gen<Secret> Keys = Gen.Byte.Array[16].Select(bytes => new Secret(bytes));
    private static readonly Gen<Hash> Hashes = Gen.Byte.Array[Hash.Length].Select(bytes => new Hash(bytes));

    private static readonly Gen<FileCap> Files = Gen.OneOf(
        Gen.Byte.Array[0, 55].Select(FileCap (data) => new LiteralCap(data)),
        Gen.Select(Keys, Hashes, Gen.Int[1, 128], Gen.Int[0, 128], Gen.Long[0, long.MaxValue], FileCap (key, hash, needed, spare, size) => new ChkCap(key, hash, needed, needed + spare, size)),
        Gen.Select(Gen.Enum<MutableFormat>(), Keys, Hashes, FileCap (format, key, hash) => new MutableWriteCap(format, key, hash)));

    private static readonly Gen<Cap> Caps = Gen.Select(Files, Gen.Int[0, 2], (file, weakness) => weakness == 0 ? file : weakness == 1 ? file.ReadOnly : file.Verifier ?? file)
        .Select(Gen.Bool, Cap (file, isDirectory) => isDirectory ? new DirectoryCap(file) : file);

    [Fact]
    public void Any_cap_is_read_back_with_the_same_authority() => Caps.ForMany(cap =>
    {
        var read = Cap.Parse(cap.Text);
        Assert.Equal((cap.GetType(), cap.Text, cap.Index, cap.ReadOnly, cap.Verifier), (read.GetType(), read.Text, read.Index, read.ReadOnly, read.Verifier));
        Assert.Equal(!cap.IsWriteable, Cap.TryParse("ro." + cap.Text, out _));
    });

    [Fact]
    public void A_damaged_cap_is_refused_or_prints_as_an_equal_one() => Caps.ForMany(
        sample => Seeded.Mutate(
            sample.Text,
            text =>
            {
                Assert.True(!Cap.TryParse(text, out var cap) || (cap.Equals(Cap.Parse(cap.Text)) && cap.ReadOnly?.IsWriteable != true));
                return cap is not (null or UnknownCap);
            },
            rounds: 300),
        rounds: 40);
}
