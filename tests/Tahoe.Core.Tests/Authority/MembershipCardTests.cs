using System.Text;
using Tahoe.Core.Accounts;
using Tahoe.Core.Announcements;
using Tahoe.Core.Authority;
using Tahoe.Core.Text;

namespace Tahoe.Core.Tests.Authority;

/// <summary>Cards are written here as docs/accounts.md describes them, without the product's code.</summary>
public sealed class MembershipCardTests
{
    private const string Index = "t67jgmwisnhhysx5sftuojfygu";

    private static readonly NodeKey Root = NodeKey.Create();
    private static readonly NodeKey Alice = NodeKey.Create();
    private static readonly NodeKey Bob = NodeKey.Create();
    private static readonly string Start = $"tahoe-card-v1/{Root.PublicKey}";
    private static readonly string ForAlice = Append(Start, Root, Alice, $",account=1.4,size=1000,expires=2000000000,server={Root.PublicKey},index={Index}");

    [Fact]
    public void A_card_is_spelled_as_documented_and_keeps_the_narrowest_limits()
    {
        var text = Append(ForAlice, Alice, Bob, ",account=1.4.2,size=10");

        var card = MembershipCard.Parse(ForAlice).Delegate(Alice, Bob.PublicKey, new(AccountId.Parse("1.4.2"), 10));

        Assert.Equal(text, $"{card}");
        Assert.Equal(text, $"{MembershipCard.Parse(string.Join("\r\n ", text.Chunk(72).Select(line => new string(line))))}");
        Assert.Equal((Root.PublicKey, Bob.PublicKey), (card.Root, card.Holder));
        Assert.Equal(new(AccountId.Parse("1.4.2"), 10, DateTimeOffset.FromUnixTimeSeconds(2_000_000_000), Root.PublicKey, Shares.StorageIndex.Parse(Index)), card.Limits);
        Assert.Equal(["1.4 1000", "1.4.2 10"], card.Allowance.Sizes.Select(size => $"{size.Account} {size.Bytes}"));
    }

    [Fact]
    public void A_forged_certificate_is_refused()
    {
        AssertRefused("Certificate 1 of the card is not signed", Append(Start, Bob, Bob, ",account=1"));
        AssertRefused("Certificate 2 of the card is not signed", Append(ForAlice, Bob, Bob, ""));
        Assert.Throws<FormatException>(() => MembershipCard.Parse(ForAlice).Delegate(Bob, Bob.PublicKey, new()));
    }

    [Fact]
    public void A_change_to_any_character_is_refused() => Assert.All(Enumerable.Range(0, ForAlice.Length), position =>
        Assert.Throws<FormatException>(() => MembershipCard.Parse($"{ForAlice[..position]}{(ForAlice[position] == '2' ? '3' : '2')}{ForAlice[(position + 1)..]}")));

    [Fact]
    public void A_certificate_is_good_only_in_its_own_place()
    {
        // Alice signs all but the first, so only the place tells them apart.
        var parts = Append(Append(Append(ForAlice, Alice, Alice, ",size=500"), Alice, Alice, ",size=500,expires=1900000000"), Alice, Bob, "").Split('/');
        string Arranged(params int[] order) => string.Join('/', order.Select(position => parts[position]));

        Assert.Equal(4, MembershipCard.Parse(Arranged(0, 1, 2, 3, 4, 5)).Certificates.Count);
        AssertRefused("not signed", Arranged(0, 1, 2, 4, 3, 5));
        AssertRefused("not signed", Arranged(0, 1, 2, 5));
        AssertRefused("not signed", $"{Append(Start, Root, Alice, ",account=2")}/{parts[3]}");
    }

    [Theory]
    [InlineData(",account=1", "the account")]
    [InlineData(",account=1.5", "the account")]
    [InlineData(",account=1.40", "the account")]
    [InlineData(",size=1001", "the size")]
    [InlineData(",expires=2000000001", "the expiry")]
    [InlineData(",server=pub-v0-aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa", "the server")]
    [InlineData(",index=aaaaaaaaaaaaaaaaaaaaaaaaaa", "the storage index")]
    public void A_well_signed_certificate_that_widens_a_limit_is_refused(string limits, string what)
    {
        AssertRefused($"goes beyond {what}", Append(ForAlice, Alice, Bob, limits));
        AssertRefused($"goes beyond {what}", Append(Append(ForAlice, Alice, Alice, ""), Alice, Bob, limits));
    }

    [Theory]
    [InlineData("", "names no account")]
    [InlineData(",account=1,colour=red", "malformed")]
    [InlineData(",account=1,account=1", "malformed")]
    [InlineData(",size=1,account=1", "malformed")]
    [InlineData(",account=01", "malformed")]
    [InlineData(",account=1,size=-1", "malformed")]
    [InlineData(",account=1,expires=999999999999999", "malformed")]
    public void A_well_signed_certificate_of_another_form_is_refused(string limits, string reason) => AssertRefused(reason, Append(Start, Root, Alice, limits));

    [Fact]
    public void A_chain_has_one_to_eight_certificates()
    {
        var full = Enumerable.Range(0, 7).Aggregate(ForAlice, (card, _) => Append(card, Alice, Alice, ""));

        Assert.Equal(8, MembershipCard.Parse(full).Certificates.Count);
        AssertRefused("at most 8", Append(full, Alice, Bob, ""));
        AssertRefused("starts with", Start);
    }

    [Fact]
    public void Account_ids_have_one_spelling_and_sort_as_a_tree()
    {
        Assert.All(["", "1.", ".1", "1..2", "01", "-1", "+1", "1 ", "a", "١", "1234567890123456789", "1.2.3.4.5.6.7.8.9"], text => Assert.False(AccountId.TryParse(text, out _)));
        Assert.Equal(["0", "1", "1.4", "1.4.2", "1.10", "2", "10"], "10 1.10 2 1.4.2 1 0 1.4".Split(' ').Select(AccountId.Parse).Order(AccountId.Order).Select(id => $"{id}"));
    }

    private static string Append(string card, NodeKey signer, NodeKey holder, string limits)
    {
        var signed = $"{card}/key={holder.PublicKey}{limits}";
        return $"{signed},signature={Base32.Encode(signer.Sign(Encoding.ASCII.GetBytes(signed)))}";
    }

    private static void AssertRefused(string reason, string card) => Assert.Contains(reason, Assert.Throws<FormatException>(() => MembershipCard.Parse(card)).Message);
}
