using System.Globalization;
using System.Text.Json;
using System.Text.Json.Nodes;
using Tahoe.Core.Announcements;

namespace Tahoe.Core.Tests.Announcements;

public sealed class GridManagerCertificateTests
{
    // Made by Python Tahoe 1.20.
    private const string Signed = """{"certificate": "{\"expires\":\"2027-01-19T03:44:10.291299+00:00\",\"public_key\":\"pub-v0-qb5bkt4f3f33aobpehlxcva4vvqgxzmi7hwp7pcpymi2aiazkhxq\",\"version\":1}", "signature": "k7tmz5b5wubou25z32ty7mnb6l27qlwy3imsvpeu27y67s6xf2cfachaszwvdenyjup4aqfdhorjbznklssxvovcztmsd7af27dmoby"}""";
    private const string ServerId = "v0-qb5bkt4f3f33aobpehlxcva4vvqgxzmi7hwp7pcpymi2aiazkhxq";
    private static readonly NodePublicKey Manager = NodePublicKey.Parse("pub-v0-hg5rbwv4yw4rbizrmyhi7eqfz7nfzb7kefjj43b3buxtrpipkc6a");
    private static readonly DateTimeOffset Expires = DateTimeOffset.Parse("2027-01-19T03:44:10.291299+00:00", CultureInfo.InvariantCulture);
    private static readonly DateTimeOffset Before = Expires.AddSeconds(-1);

    [Fact]
    public void It_certifies_its_own_server_to_its_own_manager_until_it_expires()
    {
        var stranger = NodeKey.Create().PublicKey;

        Assert.True(GridManagerCertificate.Certifies([stranger, Manager], Server(ServerId, $"[7, {{}}, {Signed}]"), Before));
        Assert.False(GridManagerCertificate.Certifies([Manager], Server(ServerId, $"[{Signed}]"), Expires));
        Assert.False(GridManagerCertificate.Certifies([stranger], Server(ServerId, $"[{Signed}]"), Before));
        Assert.False(GridManagerCertificate.Certifies([Manager], Server(stranger.ServerId, $"[{Signed}]"), Before));
        Assert.False(GridManagerCertificate.Certifies([Manager], Server(ServerId, $"[{Signed.Replace($"{Expires.Year}-", "2999-")}]"), Before));
        Assert.False(GridManagerCertificate.Certifies([Manager], Server(ServerId, "null"), Before));
    }

    [Fact]
    public void It_is_announced_as_it_was_signed()
    {
        var announcement = new JsonObject();
        Assert.True(GridManagerCertificate.TryParse(Signed, out var certificate));

        GridManagerCertificate.AddTo(announcement, [certificate]);

        Assert.True(JsonNode.DeepEquals(JsonNode.Parse($"[{Signed}]"), announcement["grid-manager-certificates"]));
    }

    [Theory]
    [InlineData("{", "")]
    [InlineData("signature", "seal")]
    [InlineData("expires", "ends")]
    [InlineData(":1}", ":2}")]
    public void A_malformed_one_is_refused(string part, string replacement) => Assert.False(GridManagerCertificate.TryParse(Signed.Replace(part, replacement), out _));

    [Fact]
    public void A_damaged_one_certifies_only_if_it_still_says_what_was_signed() => Seeded.Mutate(Signed, text =>
    {
        if (!GridManagerCertificate.TryParse(text, out var certificate) || !GridManagerCertificate.Certifies([Manager], Server(ServerId, $"[{text}]"), Before))
        {
            return false;
        }

        Assert.Equal((Expires, $"pub-{ServerId}"), (certificate.Expires, certificate.ServerKey));
        return true;
    });

    private static StorageAnnouncement Server(string id, string certificates) => new(id, JsonElement.Parse($$"""{"grid-manager-certificates": {{certificates}} }"""));
}
