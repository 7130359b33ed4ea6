using CsCheck;
using Tahoe.Core.Addresses;

namespace Tahoe.Core.Tests.Addresses;

public sealed class AddressTests
{
    private const string Tub = "vsmoiadrx3kxmep3qkicg5nysflkgzkb";
    private const string Pin = "FUdWnnEUsH15wae5ythE_LjM2oFhIT6SUv-MDGkOVsg";
    private const string Name = "gjthlm2fvooa3aktax7a3y2jdspta5ro";
    private const string FullFurl = $"pb://{Tub}@tcp:example.org:1,example.org:2,tcp:[::1]:3,i2p:abc/{Name}";
    private const string FullNurl = $"pb+tor://{Pin}@abc.onion:80/{Name}#v=1";

    [Theory]
    [InlineData("tcp:example.org:3457", "tcp", "example.org", 3457)]
    [InlineData("10.0.0.1:65535", "tcp", "10.0.0.1", 65535)]
    [InlineData("tcp:[2001:db8::1]:1", "tcp", "2001:db8::1", 1)]
    [InlineData("[::1]:2", "tcp", "::1", 2)]
    [InlineData("tor:abc.onion:80", "tor", "abc.onion", 80)]
    [InlineData("i2p:abc.b32.i2p", "i2p", null, null)]
    [InlineData("tcp:example.org:0", "tcp", null, null)]
    [InlineData("tcp:example.org:65536", "tcp", null, null)]
    [InlineData("tcp:a b:1", "tcp", null, null)]
    [InlineData("tcp::1", "tcp", null, null)]
    [InlineData("tcp:[:1", "tcp", null, null)]
    public void A_hint_is_understood_or_kept(string text, string kind, string? host, int? port)
    {
        var hint = ConnectionHint.Parse(text);

        Assert.Equal((kind, host, port, text), (hint.Kind, hint.Endpoint?.Host, hint.Endpoint?.Port, hint.ToString()));
    }

    [Theory]
    [InlineData(FullFurl)]
    [InlineData($"pb://{Tub}@/a/path")]
    public void A_FURL_survives_a_round_trip(string text)
    {
        Assert.Equal(text, Furl.Parse(text + "\n").Reveal());
        Assert.Equal(Furl.Parse(text), Furl.Parse(text));
        Assert.NotEqual(Furl.Parse(text), Furl.Parse(text + "x"));
    }

    [Fact]
    public void A_tub_id_is_read_in_any_case_and_without_its_extensions() =>
        Assert.Equal(Tub, Furl.Parse($"pb://{Tub.ToUpperInvariant()},more@host:1/{Name}").TubId.ToString());

    [Theory]
    [InlineData(FullNurl)]
    [InlineData($"pb://{Pin}@[::1]:443/a%2Fb#v=1")]
    public void A_NURL_survives_a_round_trip(string text) => Assert.Equal(text, Nurl.Parse(text).Reveal());

    [Fact]
    public void Hints_with_a_host_and_port_become_NURLs()
    {
        var (furl, pin) = (Furl.Parse(FullFurl), Nurl.Parse(FullNurl).Pin);

        Assert.Equal(
            [$"pb://{Pin}@example.org:1/{Name}#v=1", $"pb://{Pin}@example.org:2/{Name}#v=1", $"pb://{Pin}@[::1]:3/{Name}#v=1"],
            Nurl.ForHints(pin, furl.Hints, furl.Swissnum).Select(nurl => nurl.Reveal()));
    }

    [Theory]
    [InlineData($"pb://short@host:1/{Name}")]
    [InlineData($"http://{Tub}@host:1/{Name}")]
    [InlineData($"pb://{Tub}@host:1/")]
    [InlineData($"pb://{Tub}@host:1/{Name} x")]
    [InlineData($"pb://{Pin}@host:1/{Name}")]
    [InlineData($"pb://{Pin}@host:1/{Name}#v=2")]
    [InlineData($"pb://{Pin}@host/{Name}#v=1")]
    public void A_bad_address_is_refused_without_being_quoted(string text)
    {
        Assert.DoesNotContain(Name, Assert.Throws<FormatException>(() => Furl.Parse(text)).Message);
        Assert.DoesNotContain(Name, Assert.Throws<FormatException>(() => Nurl.Parse(text)).Message);
    }

    [Fact]
    public void Printing_hides_the_swissnum() =>
        Assert.DoesNotContain(Name, $"{Furl.Parse(FullFurl)} {Nurl.Parse(FullNurl)} {Swissnum.Parse(Name)}");

    [Fact]
    public void A_damaged_address_is_refused_or_reads_back_the_same() =>
        Gen.Select(Gen.Bool, Gen.Int[0, 999], Gen.Int[0, 9], Gen.String[Gen.Char["[]:@/#%,= \0éa1"], 0, 3]).ForMany(
            damage =>
            {
                var (isFurl, place, removed, inserted) = damage;
                var text = isFurl ? FullFurl : FullNurl;
                var position = place % (text.Length - removed);
                text = text.Remove(position, removed).Insert(position, inserted);
                Assert.True(!Furl.TryParse(text, out var furl) || Furl.Parse(furl.Reveal()) == furl);
                Assert.True(!Nurl.TryParse(text, out var nurl) || Nurl.Parse(nurl.Reveal()) == nurl);
            },
            rounds: 5000);
}
