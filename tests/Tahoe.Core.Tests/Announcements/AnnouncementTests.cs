using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using Tahoe.Core.Announcements;
using Tahoe.Core.Text;

namespace Tahoe.Core.Tests.Announcements;

public sealed class AnnouncementTests
{
    // Python Tahoe 1.20 made this throw-away key, and this signature with it.
    private const string PrivateKey = "priv-v0-bf5t7xil6edpwabh5zst5e3aquhempfhsurrl2shipkxf4fshn6a";
    private const string ServerId = "v0-e5m2vvm2tlrmjqw662parjuvwxabeggdfefxwfqbqgowjkbolaha";
    private const string PythonMessage = """{"service-name": "storage", "nickname": "\u00e9", "seqnum": 7}""";
    private const string PythonSignature = "v0-sirpi3ct7laoqx2p4qdendhugts5bz67mccxg3p5h5itszsb7ysph6wzmvh6lgx7kgklygllltjt2qx2ub77d7vsjg2fhyv4gifwgcq";
    private const string FurlField = "\"anonymous-storage-FURL\": \"pb://vsmoiadrx3kxmep3qkicg5nysflkgzkb@nowhere/name\"";

    private static readonly NodeKey Key = NodeKey.Parse(PrivateKey + "\n");

    [Fact]
    public void Keys_have_Python_Tahoes_forms_and_the_private_one_does_not_print()
    {
        Assert.Equal(PrivateKey, Key.Reveal());
        Assert.Equal(NodePublicKey.Parse("pub-" + ServerId), Key.PublicKey);
        Assert.Equal("pub-" + ServerId, Key.PublicKey.ToString());
        Assert.DoesNotContain(PrivateKey[8..], Key.ToString());
        Assert.Throws<FormatException>(() => NodeKey.Parse(PrivateKey[..^1]));
        Assert.Throws<FormatException>(() => NodePublicKey.Parse(PrivateKey));
    }

    [Fact]
    public void Signatures_equal_Python_Tahoes()
    {
        Assert.Equal(PythonSignature, Sign(PythonMessage).Signature);
        var announcement = Verified(PythonMessage);
        Assert.Equal((ServerId, "storage", "é", 7), (announcement.ServerId, announcement.Service, announcement.Nickname, announcement.Seqnum));
        Assert.Equal(PythonMessage, Encoding.UTF8.GetString(announcement.Original!.Message.Span));
    }

    [Fact]
    public void A_change_to_any_part_breaks_the_signature()
    {
        var signed = SignedAnnouncement.Sign(Key, "storage", "alice", 1, []);
        SignedAnnouncement[] changed =
        [
            signed with { Message = Sign(PythonMessage).Message },
            signed with { Signature = PythonSignature },
            signed with { Signature = "" },
            signed with { Key = NodeKey.Create().PublicKey.ServerId },
            signed with { Key = "v1" + ServerId[2..] },
        ];

        Assert.True(signed.TryVerify(out _));
        Assert.All(changed, forged => Assert.False(forged.TryVerify(out _)));
    }

    [Theory]
    [InlineData("")]
    [InlineData("[]")]
    [InlineData("""{"service-name": 1}""")]
    [InlineData("""{"service-name": "a", "service-name": "b"}""")]
    [InlineData("""{"service-name": "a", "nickname": "\ud800"}""")]
    [InlineData("""{"service-name": "a", "deep": [[[[[[[[[[[[[[[[[]]]]]]]]]]]]]]]]]}""")]
    public void A_good_signature_does_not_excuse_bad_content(string message) => Assert.False(Sign(message).TryVerify(out _));

    [Fact]
    public void An_oversized_announcement_is_neither_made_nor_accepted()
    {
        var padding = new string(' ', SignedAnnouncement.MaxMessageBytes);

        Assert.False(Sign(PythonMessage + padding).TryVerify(out _));
        Assert.Throws<ArgumentException>(() => SignedAnnouncement.Sign(Key, "storage", padding, 1, []));
    }

    [Theory]
    [InlineData("5", "6", AnnouncementVerdict.Accepted)]
    [InlineData("5", "5", AnnouncementVerdict.Duplicate)]
    [InlineData("5", "5, \"nonce\": 1", AnnouncementVerdict.Stale)]
    [InlineData("5", "4", AnnouncementVerdict.Stale)]
    [InlineData("5", "\"6\"", AnnouncementVerdict.Stale)]
    [InlineData("5", "1e99999999999", AnnouncementVerdict.Stale)]
    [InlineData("null", "1", AnnouncementVerdict.Accepted)]
    public void Only_a_higher_seqnum_replaces(string first, string second, AnnouncementVerdict expected)
    {
        var ledger = new AnnouncementLedger(capacity: 1);
        var (older, newer) = (Verified($$"""{"service-name": "a", "seqnum": {{first}}}"""), Verified($$"""{"service-name": "a", "seqnum": {{second}}}"""));
        ledger.Offer(older);

        Assert.Equal(expected, ledger.Offer(newer));
        Assert.Equal(AnnouncementVerdict.Full, ledger.Offer(Verified("""{"service-name": "b"}""")));
        Assert.Same(expected == AnnouncementVerdict.Accepted ? newer : older, Assert.Single(ledger.Current));
    }

    [Fact]
    public void The_permutation_seed_is_the_announced_one_or_the_key_or_a_hash_of_the_id()
    {
        Assert.Equal("abc"u8, View(ServerId, $"{FurlField}, \"permutation-seed-base32\": \"mfrgg\"").PermutationSeed.Span);
        Assert.Equal(Key.PublicKey.ToBytes(), View(ServerId, FurlField).PermutationSeed.ToArray());
        Assert.Equal(SHA256.HashData("my-server"u8), View("my-server", FurlField).PermutationSeed.ToArray());
        Assert.Null(View(ServerId, FurlField).Problem);
    }

    [Theory]
    [InlineData("\"nickname\": 5", "anonymous-storage-FURL")]
    [InlineData(FurlField + ", \"permutation-seed-base32\": \"!\"", "permutation-seed-base32")]
    [InlineData(FurlField + ", \"anonymous-storage-NURLs\": [1, \"x\"]", "anonymous-storage-NURLs")]
    public void An_unusable_entry_names_its_faulty_field(string fields, string field) => Assert.StartsWith(field, View(ServerId, fields).Problem);

    private static StorageAnnouncement View(string id, string fields) => new(id, JsonElement.Parse($"{{{fields}}}"));

    private static SignedAnnouncement Sign(string message)
    {
        var bytes = Encoding.UTF8.GetBytes(message);
        return new(bytes, "v0-" + Base32.Encode(Key.Sign(bytes)), ServerId);
    }

    private static Announcement Verified(string message)
    {
        Assert.True(Sign(message).TryVerify(out var announcement));
        return announcement;
    }
}
