using System.Security.Cryptography;
using Tahoe.Client.Tests.Harness;
using Tahoe.Core.Caps;
using Tahoe.Core.Ciphers;
using Tahoe.Core.Mutable;
using static Tahoe.Client.Tests.Harness.TestGrid;

namespace Tahoe.Client.Tests.Mutable;

/// <summary>Every expected value and fixture here was made by Python Tahoe-LAFS 1.20.</summary>
public sealed class CompatibilityTests
{
    private const string Sdmf = "URI:SSK:ua7jrckwjvmhhy6zinau7nu4fa:hmflpeolyzgdubclka5nbhiymp7uuvxgz6ea6rartb5ebm4cse6q";

    [Theory]
    [InlineData("empty-sdmf", "URI:SSK:whfkr5wv7ztaqlgy5fekm6lsa4:vusoy6rtukoztfuyihlk55sb4vzqp2m7vfw7gnz6xgtqgo7jmsda", "e3b0c44298fc1c149afbf4c8996fb924")]
    [InlineData("sdmf", Sdmf, "e97142d1809d24ab9434683cd291f44a")]
    [InlineData("mdmf", "URI:MDMF:vldkftldnfyy77wssm3z6bhymu:qrlvfbo57jg5vminm5bnmwikcithtbtf7jw22rdvrytlhfhgqb6a", "8ad563fda9b4106bbee378873f8018ca")]
    public async Task Shares_are_read_and_a_lost_one_is_made_again_bit_for_bit(string fixture, string text, string digest)
    {
        var cap = (MutableWriteCap)Cap.Parse(text);
        await using var grid = await StartAsync(1);
        await grid.SetSlotAsync(grid.Servers[0], cap, new() { [2] = Share(fixture, 2), [3] = Share(fixture, 3) });

        Assert.StartsWith(digest, Convert.ToHexStringLower(SHA256.HashData(await grid.ReadAsync(cap.ReadOnly))));
        Assert.True((await grid.Client().Checker.RepairAsync(cap, new() { Verify = true }, Cancellation)).WasSuccessful);
        Assert.Equal(Share(fixture, 1), (await grid.Servers[0].SlotAsync(cap))[1]);
    }

    [Fact]
    public void Both_forms_of_a_private_key_give_its_cap()
    {
        var (cap, share) = ((MutableWriteCap)Cap.Parse(Sdmf), Share("sdmf", 1));
        var pkcs8 = MutableLayout.Slice(share.AsSpan(), MutableLayout.Parse(share)!.PrivateKey).ToArray();
        AesCtr.Transform(cap.WriteKey, 0, pkcs8);
        using var rsa = RSA.Create();
        rsa.ImportPkcs8PrivateKey(pkcs8, out _);

        Assert.All([pkcs8, rsa.ExportRSAPrivateKey()], der => Assert.Equal(Sdmf, SigningKey.FromDer(der).CapFor(MutableFormat.Sdmf).Text));
    }

    [Fact]
    public void The_write_enabler_is_the_same() => Assert.Equal(
        "5660bb4d0ef0ee0a0cf50a07b6931b4ea4c0e60aa6476f62a013cefb34ac9ff7",
        Convert.ToHexStringLower(MutableHashes.WriteEnabler((MutableWriteCap)Cap.Parse(Sdmf), Convert.FromHexString("e9a038d584c8dbcae4cb6da6d3cef8f779d366a5")).Bytes));

    private static byte[] Share(string fixture, int number) => File.ReadAllBytes(Path.Join(AppContext.BaseDirectory, $"Fixtures/{fixture}.share{number}"));
}
