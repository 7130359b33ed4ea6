using CsCheck;
using Tahoe.Core.Accounts;
using Tahoe.Core.Announcements;
using Tahoe.Core.Authority;
using Tahoe.Core.Text;

namespace Tahoe.Core.Tests.Authority;

public class CardPropertyTests
{
    private static readonly NodeKey[] Keys = [.. Sample.Bytes(3 * 32).Chunk(32).Select(seed => NodeKey.Parse("priv-v0-" + Base32.Encode(seed)))];

    [Fact]
    public void Any_chain_that_only_narrows_is_read_back_and_any_other_is_refused() => Gen.Select(Gen.Long[0, long.MaxValue].Array[2], Gen.Long[0, 1L << 37].Array[2]).ForMany(
        (sizes, ends) =>
        {
            var limits = sizes.Zip(ends, (size, end) => new CardLimits(AccountId.Parse("1"), size, DateTimeOffset.FromUnixTimeSeconds(end))).ToArray();
            var first = MembershipCard.Issue(Keys[0], Keys[1].PublicKey, limits[0]);
            Assert.Equal(
                sizes[1] <= sizes[0] && ends[1] <= ends[0],
                Seeded.Survives<FormatException>(() => Assert.Equal(limits[1], MembershipCard.Parse($"{first.Delegate(Keys[1], Keys[2].PublicKey, limits[1])}").Limits)));
        },
        rounds: 200);

    [Fact]
    public void A_damaged_card_is_refused_or_says_what_was_signed()
    {
        var first = MembershipCard.Issue(Keys[0], Keys[1].PublicKey, new(AccountId.Parse("1"), 5000, DateTimeOffset.FromUnixTimeSeconds(2_000_000_000)));
        var second = first.Delegate(Keys[1], Keys[2].PublicKey, new(AccountId.Parse("1.4"), 100, Server: Keys[0].PublicKey, Index: new(7)));

        Seeded.Mutate($"{second}", text => Seeded.Survives<FormatException>(() => Assert.Contains($"{MembershipCard.Parse(text)}", new[] { $"{first}", $"{second}" })));
    }
}
