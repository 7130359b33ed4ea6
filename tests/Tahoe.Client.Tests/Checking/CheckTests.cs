using Tahoe.Client.Checking;
using Tahoe.Client.Tests.Harness;
using Tahoe.Core.Caps;
using Tahoe.Core.Mutable;
using static Tahoe.Client.Tests.Harness.TestGrid;

namespace Tahoe.Client.Tests.Checking;

public sealed class CheckTests
{
    private static readonly CheckOptions Verify = new() { Verify = true };
    private static readonly byte[] Content = Sample.Bytes(400_000);

    public static TheoryData<string> Kinds => ["CHK", "SDMF", "MDMF"];

    [Fact]
    public async Task A_literal_file_is_healthy_without_any_server()
    {
        await using var grid = await StartAsync(0);

        var result = await grid.Client().Checker.RepairAsync(new LiteralCap([1]), Verify, Cancellation);

        Assert.Equal((false, true, true, null), (result.WasAttempted, result.After.IsHealthy, result.After.IsRecoverable, result.After.Index));
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public async Task A_verify_cap_shows_which_server_holds_which_share(string kind)
    {
        await using var grid = await StartAsync(3);
        var cap = await StoreAsync(grid, kind);

        var result = await grid.Client().Checker.CheckAsync(cap.Verifier!, Verify with { AddLease = true }, Cancellation);

        Assert.Equal(("Healthy", cap.Index, 2, 4), (result.Summary, result.Index, result.Needed, result.Total));
        Assert.Equal((4, 3, 3, 1, 0), (result.GoodShares, result.GoodHosts, result.Happiness, result.RecoverableVersions, result.UnrecoverableVersions));
        Assert.Equal([[0, 3], [1], [2]], result.Servers.Select(server => server.Shares.Select(share => share.Number).ToArray()));
        Assert.Matches(kind == "CHK" ? "^0$" : "^seq1-[a-z2-7]{4}-sh0$", result.ShareMap.First().Share.Name);
        Assert.Equal(3, grid.Count("lease"));
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public async Task Repair_replaces_the_shares_of_lost_servers(string kind)
    {
        await using var grid = await StartAsync(4);
        var cap = await StoreAsync(grid, kind);
        var old = grid.InOrderFor(cap);
        await grid.AddAsync(2);
        grid.Offline.UnionWith(old[..2]);

        var result = await grid.Client().Checker.RepairAsync(kind == "CHK" ? cap.Verifier! : cap, Verify, Cancellation);

        Assert.EndsWith("ealthy: 2 shares (enc 2-of-4)", result.Before.Summary, StringComparison.Ordinal);
        Assert.Equal((true, true, 4), (result.WasSuccessful, result.After.IsHealthy, result.After.Happiness));
        grid.Offline.UnionWith(old);
        Assert.Equal(Content, await grid.DownloadAsync(cap));
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public async Task Only_verifying_sees_a_damaged_block_and_repair_mends_it(string kind)
    {
        await using var grid = await StartAsync(4);
        var (cap, checker) = (await StoreAsync(grid, kind), grid.Client().Checker);
        var file = grid.ShareFiles(grid.InOrderFor(cap)[1], cap).Single();
        var bytes = await File.ReadAllBytesAsync(file, Cancellation);
        bytes[bytes.Length / 2] ^= 1;
        await File.WriteAllBytesAsync(file, bytes, Cancellation);

        Assert.True((await checker.CheckAsync(cap, new(), Cancellation)).IsHealthy);
        var result = await checker.RepairAsync(cap, Verify, Cancellation);

        Assert.Equal(1, Assert.Single(result.Before.SharesThatAre(ShareHealth.Corrupt)).Share.Number);
        Assert.Equal((false, true, null), (result.Before.IsHealthy, result.After.IsHealthy, result.Problem));
        Assert.Equal(kind == "CHK" ? 1 : 0, result.After.SharesThatAre(ShareHealth.Corrupt).Count());
    }

    [Theory]
    [InlineData(MutableFormat.Sdmf)]
    [InlineData(MutableFormat.Mdmf)]
    public async Task Verifying_sees_damage_in_every_section_of_a_mutable_share(MutableFormat format)
    {
        await using var grid = await StartAsync(2);
        var (cap, checker) = (await grid.CreateAsync(format, Content, 1, 2), grid.Client().Checker);
        var original = await grid.Servers[0].SlotAsync(cap);
        Func<MutableLayout, long>[] places =
        [
            _ => 0, _ => 8, _ => 20, share => share.PublicKey.End - 9, share => share.Signature.Offset, share => share.Proof.End - 1,
            share => share.BlockTree.Offset, share => share.BlockTree.Offset + Math.Min(40, share.BlockTree.Length - 1), share => share.BlockTree.End - 1,
            share => share.Data.Offset, share => share.Data.End - 1, share => share.PrivateKey.End - 1, share => share.PackHeader().Length - 1,
        ];
        foreach (var place in places)
        {
            await grid.DamageAsync(grid.Servers[0], cap, place);
            Assert.Equal(Content, await grid.ReadAsync(cap));

            var result = await checker.RepairAsync(cap, Verify, Cancellation);

            Assert.Single(result.Before.SharesThatAre(ShareHealth.Corrupt));
            Assert.True(result.WasSuccessful, result.Problem);
            Assert.Equal(original, await grid.Servers[0].SlotAsync(cap));
        }
    }

    [Fact]
    public async Task Verifying_sees_a_damaged_inner_node_that_a_download_never_reads()
    {
        var (cap, shares) = await EncodeAsync(Content, 1, 1, segmentSize: 50_000);
        Assert.True(Core.Immutable.ShareLayout.TryParse(shares[0], out var layout));
        foreach (var position in new[] { layout.BlockTreeOffset + 40, layout.SegmentTreeOffset + 40 })
        {
            await using var grid = await StartAsync(1);
            await StoreShareAsync(grid.Servers[0], cap, 0, shares[0]);
            grid.Servers[0].Damage(position);

            Assert.Single((await grid.Client().Checker.CheckAsync(cap, Verify, Cancellation)).SharesThatAre(ShareHealth.Corrupt));
        }
    }

    [Theory]
    [InlineData("CHK", 32 * 1024)]
    [InlineData("MDMF", 64 * 1024 + 16)]
    public async Task Verifying_reads_one_block_at_a_time(string kind, int blockLength)
    {
        await using var grid = await StartAsync(1);
        var cap = await StoreAsync(grid, kind);

        Assert.True((await grid.Client().Checker.CheckAsync(cap, Verify, Cancellation)).IsHealthy);
        Assert.Equal(blockLength, grid.Servers[0].CallsTo("read").Max(call => call.Length));
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public async Task Failures_are_reported_as_what_they_are(string kind)
    {
        await using var grid = await StartAsync(4);
        var (cap, checker) = (await StoreAsync(grid, kind), grid.Client().Checker);
        var server = grid.Servers[0];

        server.FailsOn = call => call.Verb == "lease";
        var unleased = await checker.RepairAsync(cap, new() { AddLease = true }, Cancellation);
        Assert.Equal((false, false, 4), (unleased.WasAttempted, unleased.After.IsHealthy, unleased.After.GoodShares));
        Assert.EndsWith("the lease was not renewed on server0", unleased.After.Summary, StringComparison.Ordinal);

        server.FailsOn = call => call is { Verb: "read", Offset: > 0 };
        var unread = await checker.CheckAsync(cap, Verify, Cancellation);
        Assert.Equal((3, 1, 0), (unread.GoodShares, unread.SharesThatAre(ShareHealth.Unread).Count(), unread.SharesThatAre(ShareHealth.Corrupt).Count()));

        server.HangsOn = _ => true;
        Assert.Contains("server0 did not answer: no answer in time", (await grid.PassingTimeAsync(checker.CheckAsync(cap, new(), Cancellation))).Report);

        server.HangsOn = _ => false;
        server.Before = _ => throw new IOException("Too many open files");
        await Assert.ThrowsAsync<IOException>(() => checker.CheckAsync(cap, new(), Cancellation));

        server.Before = _ => Task.CompletedTask;
        grid.Servers.ForEach(each => each.FailsOn = _ => true);
        await Assert.ThrowsAsync<NotEnoughServersException>(() => checker.CheckAsync(cap, new(), Cancellation));
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public async Task An_unrecoverable_file_is_left_alone(string kind)
    {
        await using var grid = await StartAsync(4);
        var cap = await StoreAsync(grid, kind);
        grid.Offline.UnionWith(grid.Servers[1..]);

        var result = await grid.Client().Checker.RepairAsync(cap, new(), Cancellation);

        Assert.Equal((true, false, false, 1, 1), (result.WasAttempted, result.WasSuccessful, result.After.IsRecoverable, result.After.GoodShares, result.After.UnrecoverableVersions));
        Assert.Equal(kind == "CHK" ? "Not Healthy: 1 shares (enc 2-of-4)" : "Unhealthy: some versions are unrecoverable; no versions are recoverable", result.After.Summary);
        Assert.Contains("1 of the 2 good shares", result.Problem, StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_read_cap_cannot_repair_a_mutable_file()
    {
        await using var grid = await StartAsync(4);
        var cap = await StoreAsync(grid, "SDMF");
        grid.Offline.Add(grid.Servers[0]);

        var result = await grid.Client().Checker.RepairAsync(cap.ReadOnly, new(), Cancellation);

        Assert.Equal((false, "Repairing a mutable file takes its write cap."), (result.WasAttempted, result.Problem));
    }

    private static async Task<FileCap> StoreAsync(TestGrid grid, string kind) => kind == "CHK"
        ? await grid.UploadAsync(Content, new(2, 1, 4, 64 * 1024))
        : await grid.CreateAsync(Enum.Parse<MutableFormat>(kind, ignoreCase: true), Content);
}
