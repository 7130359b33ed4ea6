using Tahoe.Core.Caps;

namespace Tahoe.Core.Tests.Caps;

/// <summary>The keys and their derived forms were made by Python Tahoe-LAFS 1.20.</summary>
public class CapTests
{
    private const string Print = ":hmflpeolyzgdubclka5nbhiymp7uuvxgz6ea6rartb5ebm4cse6q";
    private const string Write = "ua7jrckwjvmhhy6zinau7nu4fa" + Print;
    private const string Read = "6bvc4bysfhobr7w64y5qbuxudu" + Print;
    private const string Verify = "uk3ycgshxaij25cwhb6s6znlqe" + Print;
    private const string Extension = ":6tjdsevqtzgg5775tdgfiryrkhtpz5ktspxxdnoykghp7ddwitba";
    private const string Chk = "er565fecuv5skunegdsjza2qaq" + Extension + ":2:4:1100001";
    private const string ChkVerify = "f2lhrjig2jnnjrd3wuo7mp5l6m" + Extension + ":2:4:1100001";

    [Theory]
    [InlineData("URI:SSK:" + Write, "URI:SSK-RO:" + Read, "URI:SSK-Verifier:" + Verify, true)]
    [InlineData("URI:MDMF:" + Write, "URI:MDMF-RO:" + Read, "URI:MDMF-Verifier:" + Verify, true)]
    [InlineData("URI:DIR2:" + Write, "URI:DIR2-RO:" + Read, "URI:DIR2-Verifier:" + Verify, true)]
    [InlineData("URI:DIR2-MDMF:" + Write, "URI:DIR2-MDMF-RO:" + Read, "URI:DIR2-MDMF-Verifier:" + Verify, true)]
    [InlineData("URI:CHK:" + Chk, "URI:CHK:" + Chk, "URI:CHK-Verifier:" + ChkVerify, false)]
    [InlineData("URI:DIR2-CHK:" + Chk, "URI:DIR2-CHK:" + Chk, "URI:DIR2-CHK-Verifier:" + ChkVerify, false)]
    [InlineData("URI:LIT:me", "URI:LIT:me", null, false)]
    [InlineData("URI:LIT:", "URI:LIT:", null, false)]
    [InlineData("URI:DIR2-LIT:", "URI:DIR2-LIT:", null, false)]
    public void Every_kind_parses_prints_and_weakens(string strongest, string readOnly, string? verifier, bool mutable)
    {
        var cap = Cap.Parse(strongest);
        Assert.Equal((mutable, mutable, mutable, false), (cap.IsMutable, cap.IsWriteable, cap.ReadOnly!.IsMutable, cap.ReadOnly.IsWriteable));
        Assert.Equal(verifier?.Split(':')[2], cap.Index?.ToString());
        Assert.Equal(readOnly, cap.ReadOnly.Text);
        foreach (var text in new[] { strongest, readOnly, verifier }.OfType<string>())
        {
            var form = Cap.Parse(text);
            Assert.Equal((text, verifier, text.Contains("DIR2")), (form.Text, form.Verifier?.Text, form is DirectoryCap));
        }
    }

    [Fact]
    public void Sizes_have_64_bits() =>
        Assert.Equal(long.MaxValue, Assert.IsType<ChkCap>(Cap.Parse($"URI:CHK:{Chk}".Replace("1100001", "9223372036854775807"))).Size);

    [Fact]
    public void Hints_after_an_MDMF_cap_are_ignored() => Assert.Equal(Cap.Parse("URI:MDMF:" + Write), Cap.Parse($"URI:MDMF:{Write}:3:131073"));

    [Theory]
    [InlineData("ro.", "URI:SSK-RO:" + Read)]
    [InlineData("ro.", "URI:CHK:" + Chk)]
    [InlineData("imm.", "URI:DIR2-CHK:" + Chk)]
    [InlineData("imm.", "URI:SSK-Verifier:" + Verify)]
    public void A_true_prefix_is_dropped(string prefix, string text) => Assert.Equal(text, Cap.Parse(prefix + text).Text);

    [Fact]
    public void A_leading_zero_is_dropped()
    {
        var cap = Cap.Parse("URI:CHK:" + Chk.Replace(":4:", ":04:", StringComparison.Ordinal));

        Assert.Equal(("URI:CHK:" + Chk, "URI:CHK-Verifier:" + ChkVerify), (cap.Text, cap.Verifier!.Text));
    }

    [Theory]
    [InlineData("ro.URI:SSK:" + Write)]
    [InlineData("imm.URI:DIR2-RO:" + Read)]
    [InlineData("URI:SSK:" + Write + ":3")]
    [InlineData("URI:MDMF:" + Write + "a")]
    [InlineData("URI:CHK:" + Chk + ":1")]
    [InlineData("URI:CHK:" + Chk + "00000000000000")]
    [InlineData("URI:CHK:er565fecuv5skunegdsjza2qaq" + Extension + ":0:4:99")]
    [InlineData("URI:CHK:er565fecuv5skunegdsjza2qaq" + Extension + ":5:4:99")]
    [InlineData("URI:CHK:er565fecuv5skunegdsjza2qaq" + Extension + ":2:257:99")]
    [InlineData("URI:CHK:er565fecuv5skunegdsjza2qaq" + Extension + ":2:4:-1")]
    [InlineData("URI:CHK:er565fecuv5skunegdsjza2qaq")]
    [InlineData("URI:LIT:er565fecuv5skunegdsjza2qab")]
    public void A_malformed_cap_is_refused_without_being_quoted(string text) =>
        Assert.DoesNotContain(text.Split(':')[2], Assert.Throws<FormatException>(() => Cap.Parse(text)).Message);

    [Theory]
    [InlineData("x-future:w", false, false)]
    [InlineData("URI:FUTURE:w", false, false)]
    [InlineData("ro.x-future:r", true, false)]
    [InlineData("imm.x-future:r", true, true)]
    public void An_unknown_cap_is_kept_to_the_letter(string text, bool readOnly, bool immutable)
    {
        var cap = Assert.IsType<UnknownCap>(Cap.Parse(text));
        Assert.Equal((text, readOnly, immutable), (cap.Text, cap.ReadOnly is not null, cap.IsAllegedImmutable));
    }

    [Theory]
    [InlineData("URI:DIR2:" + Write)]
    [InlineData("URI:CHK:" + Chk)]
    [InlineData("URI:LIT:mzxw6ytboi")]
    [InlineData("x:future:secret")]
    public void Formatting_a_cap_gives_no_authority_away(string text) => Assert.DoesNotContain(text.Split(':')[2], $"{Cap.Parse(text)}");
}
