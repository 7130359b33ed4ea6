using Tahoe.Client.Tests.Harness;
using Tahoe.Core.Caps;
using Tahoe.Core.Shares;
using static Tahoe.Client.Tests.Harness.TestGrid;

namespace Tahoe.Client.Tests.Placement;

public sealed class CertificationTests
{
    [Fact]
    public async Task Shares_on_an_uncertified_server_are_read_but_make_no_upload_happy()
    {
        await using var grid = await StartAsync(2);
        var content = Sample.Bytes(1000);
        var cap = await grid.UploadAsync(content, new(2, 2, 2));
        grid.Uncertified.Add(grid.Servers[0]);

        Assert.Equal(content, await grid.DownloadAsync(cap));
        var error = await Assert.ThrowsAsync<UploadUnhappyException>(() => grid.UploadAsync(content, new(2, 2, 2)));
        Assert.Contains("server0 has no valid grid-manager certificate", error.Message);
    }

    [Fact]
    public async Task An_uncertified_server_gets_no_new_mutable_share_but_those_it_holds_stay_current()
    {
        await using var grid = await StartAsync(2);
        var earlier = await grid.CreateAsync(MutableFormat.Sdmf, [1], 2, 2);
        var before = await HeldAsync(earlier);
        grid.Uncertified.Add(grid.Servers[0]);

        var later = await grid.Client(new(2, 1, 2)).Mutable.CreateAsync(MutableFormat.Sdmf, new MemoryStream([2]), null, Cancellation);
        Assert.Empty(await HeldAsync(later.Cap));

        await grid.Client().OverwriteAsync(earlier, [3]);
        Assert.Equal(Assert.Single(before), Assert.Single(await HeldAsync(earlier)));
        Assert.Equal([3], await grid.ReadAsync(earlier));

        Task<IReadOnlySet<int>> HeldAsync(Cap cap) => grid.Servers[0].Real.ListSharesAsync(ShareKind.Mutable, cap.Index!.Value, Cancellation);
    }
}
