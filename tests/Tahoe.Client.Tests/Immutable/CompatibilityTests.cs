using System.Security.Cryptography;
using Tahoe.Client.Tests.Harness;
using Tahoe.Core.Caps;

namespace Tahoe.Client.Tests.Immutable;

/// <summary>Every expected value and fixture here was made by Python Tahoe-LAFS 1.20.</summary>
public class CompatibilityTests
{
    [Theory]
    [InlineData(3, 10, 1048576, 56, "URI:CHK:tbs5cmr6ykljtjkqvlltdnmjpq:6ncc6pfp2e5yljq7y6vgwvcn2dmdoabk6qpprvpe3vq544wsrp6q:3:10:56", "a9790f30b3b3bbc3b7427bb064000e65")]
    [InlineData(3, 10, 1048576, 1048578, "URI:CHK:txcol47mecxumo7vuj74madmiu:k7wd4mcir4pnvsi5x7w66wolbvkwvmj6y4bx7ubm7uejmdwqozqa:3:10:1048578", "1ef74d5cd5e097d6e6474b99aa48994f")]
    [InlineData(3, 10, 1048576, 7000001, "URI:CHK:f4ihie6kmg7ccr3elnjx5io6te:vsc3y6dwrfk2cz6sgcugj7n7nwtc6i3yikge5f7zcx3zunqu554q:3:10:7000001", "e0a434bf835598d83730e5891b27d54c")]
    [InlineData(1, 1, 1000, 4000, "URI:CHK:lyh5rrhmbjcqt5mwzj7souprzy:hcswk7nuhvid7q4oyj4n6v44lwsaevje2wq22j2owmi2cer63zoa:1:1:4000", "2fa1f4d88e39ff70ab7e5f38f45d563d")]
    [InlineData(5, 16, 100, 60001, "URI:CHK:r67topbg4g7nok5jbjhfvyduhm:t7odogn5w4dtwshvlz3wmjfit4xnczzmldsqgx6kvcl7bdz6mp4q:5:16:60001", "797b83b2b7efe0bef3c53aa7900ff072")]
    public async Task Caps_and_shares_are_the_same_bit_for_bit(int needed, int total, int segmentSize, int size, string expectedCap, string sharesDigest)
    {
        var (cap, shares) = await TestGrid.EncodeAsync(Sample.Bytes(size), needed, total, segmentSize);
        Assert.Equal(expectedCap, cap.Text);
        Assert.StartsWith(sharesDigest, Convert.ToHexStringLower(SHA256.HashData([.. shares.SelectMany(share => share)])));
    }

    [Fact]
    public async Task Shares_with_8_byte_offsets_are_read()
    {
        var cap = (ChkCap)Cap.Parse("URI:CHK:pzwnyr4a36xqir5qlyqe64z4s4:e66gyyy6fuchq3kbuft6ll5cjxfk7blibl6ylf5x2mfh6t5ypwca:3:7:50001");
        await using var grid = await TestGrid.StartAsync(1);
        foreach (var number in new[] { 2, 4, 6 })
        {
            await TestGrid.StoreShareAsync(grid.Servers[0], cap, number, File.ReadAllBytes(Path.Join(AppContext.BaseDirectory, $"Fixtures/layout2.share{number}")));
        }

        Assert.Equal("c921b7421db543fb933159e4c5a9e2e0420c1aed58cbc8c0b5f176dd97003b80", Convert.ToHexStringLower(SHA256.HashData(await grid.DownloadAsync(cap))));
    }
}
