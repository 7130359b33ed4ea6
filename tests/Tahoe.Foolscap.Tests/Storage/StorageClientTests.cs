using Tahoe.Core.Addresses;
using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Foolscap.Storage;

namespace Tahoe.Foolscap.Tests.Storage;

public sealed class StorageClientTests
{
    [Fact]
    public async Task It_keeps_the_storage_contract_against_Python()
    {
        using var python = await Python.ServeAsync();

        Assert.Equal(new("python", long.MaxValue, int.MaxValue, long.MaxValue), await KeepsContractAsync(python.FurlOf));
    }

    [Fact]
    public async Task It_keeps_the_storage_contract_against_this_server()
    {
        await using var tub = await Tub.StartAsync();

        Assert.Equal(Core.Product.FullVersion, (await KeepsContractAsync(tub.FurlOf)).ApplicationVersion);
    }

    [Fact]
    public async Task A_lost_connection_aborts_its_uploads_and_the_next_call_reconnects()
    {
        await using var tub = await Tub.StartAsync();
        var (way, share, faults) = (new TappedDialer(), NewShare(), 0);
        using var link = new FoolscapStorageLink(tub.FurlOf("storage"), NewDialer(way: way));
        link.Faulted += (_, _) => Interlocked.Increment(ref faults);
        await link.AllocateAsync(share, 10);
        Assert.Equal(WriteOutcome.Partial, await link.WriteAsync(share, 0, [1, 2]));
        Assert.Equal(WriteOutcome.Conflict, await link.WriteAsync(share, 1, [9]));

        way.Latest!.Dispose();
        await UntilAsync(() => faults == 1);
        await tub.Core.BecomesFreeAsync(share);

        Assert.Equal(WriteOutcome.NoSuchUpload, await link.WriteAsync(share, 2, [3]));
    }

    [Fact]
    public async Task An_allocation_that_nobody_waits_for_any_more_is_aborted()
    {
        await using var tub = await Tub.StartAsync();
        var (way, share) = (new TappedDialer(), NewShare());
        using var link = new FoolscapStorageLink(tub.FurlOf("storage"), NewDialer(way: way));
        using var impatient = new CancellationTokenSource();
        await link.GetVersionAsync(Cancellation);
        way.BeforeWrite = bytes =>
        {
            impatient.Cancel();
            return bytes;
        };

        await ((Task)link.AllocateAsync(share.Index, new HashSet<int> { 0 }, 10, Uploader, Lease, impatient.Token)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext);
        await link.GetVersionAsync(Cancellation);

        await tub.Core.BecomesFreeAsync(share);
    }

    [Fact]
    public async Task A_withdrawn_swissnum_stops_working_on_an_open_connection()
    {
        await using var tub = await Tub.StartAsync();
        using var link = new FoolscapStorageLink(tub.FurlOf("storage"), NewDialer());
        var (stored, unfinished) = (await link.StoreAsync([1, 2, 3]), NewShare());
        await link.ReadAsync(stored);
        await link.AllocateAsync(unfinished, 10);

        tub.Storage = null;

        await FailsAsync(StorageFailure.Unauthorized, () => link.ReadAsync(stored));
        await FailsAsync(StorageFailure.Unauthorized, () => link.WriteAsync(unfinished, 0, [1]));
    }

    [Fact]
    public async Task A_share_that_is_deleted_after_its_listing_reads_as_absent()
    {
        await using var tub = await Tub.StartAsync();
        using var link = new FoolscapStorageLink(tub.FurlOf("storage"), NewDialer());
        var share = await link.StoreAsync([1, 2, 3]);
        await link.ListSharesAsync(ShareKind.Immutable, share.Index, Cancellation);

        File.Delete(tub.FileOf(share));

        Assert.Null(await link.ReadAsync(share));
    }

    [Fact]
    public async Task A_large_mutable_share_comes_in_pieces_that_are_all_of_one_version()
    {
        await using var tub = await Tub.StartAsync();
        using var link = new FoolscapStorageLink(tub.FurlOf("storage"), NewDialer());
        var (share, data) = (NewShare(), Sample.Bytes(StorageSession.MaxAnswerBytes + 1));
        await link.HoldingAsync(share, data);
        Assert.Equal(data, await link.ReadAsync(share, kind: ShareKind.Mutable));

        await using var read = await link.OpenReadAsync(ShareKind.Mutable, share, 100, data.Length, Cancellation);
        data[8]++;
        await link.HoldingAsync(share, data);

        await FailsAsync(StorageFailure.Unavailable, () => read!.Content.CopyToAsync(Stream.Null, Cancellation));
    }

    [Fact]
    public async Task A_server_cannot_make_a_client_hold_a_large_answer()
    {
        await using var tub = await Tub.StartAsync();
        using var link = new FoolscapStorageLink(tub.FurlOf("storage"), NewDialer());
        var share = NewShare();
        await link.HoldingAsync(share, new byte[5 << 20]);

        var error = await Assert.ThrowsAsync<StorageServerException>(() =>
            link.ReadTestWriteAsync(share.Index, Lease.Renew, Lease, new Dictionary<int, ShareChange>(), [new(0, 5 << 20)], Cancellation));

        Assert.Contains($"larger than {4 << 20} bytes", error.Message);
    }

    private static async Task<ServerVersion> KeepsContractAsync(Func<string, Furl> furlOf)
    {
        using var refused = new FoolscapStorageLink(furlOf("wrong"), NewDialer());
        await FailsAsync(StorageFailure.Unauthorized, () => refused.GetVersionAsync(Cancellation));

        using var link = new FoolscapStorageLink(furlOf("storage"), NewDialer());
        await KeepsImmutableContractAsync(link);
        await KeepsMutableContractAsync(link);
        return await link.GetVersionAsync(Cancellation);
    }

    private static async Task KeepsImmutableContractAsync(FoolscapStorageLink link)
    {
        var (share, data) = (NewShare(3), Sample.Bytes(2_500_000));
        Assert.Null(await link.ReadAsync(share));
        Assert.False(await link.AddLeaseAsync(share.Index, Lease, Cancellation));
        Assert.False(await link.AdviseCorruptAsync(ShareKind.Immutable, share, "absent", Cancellation));

        Assert.Equal([3], (await link.AllocateAsync(share, data.Length)).Allocated);
        Assert.Equal(AbortOutcome.WrongSecret, await link.AbortAsync(share, Secret.Random(), Cancellation));
        Assert.Equal(AbortOutcome.Aborted, await link.AbortAsync(share, Uploader, Cancellation));
        Assert.Equal(AbortOutcome.NoSuchUpload, await link.AbortAsync(share, Uploader, Cancellation));

        Assert.Equal([3], (await link.AllocateAsync(share, data.Length)).Allocated);
        Assert.Equal([3], (await link.AllocateAsync(share, data.Length)).Allocated);
        Assert.Equal(WriteOutcome.BeyondAllocation, await link.WriteAsync(share, data.Length, [1]));
        Assert.Equal([new(0, 100), new(200, data.Length - 200)], (await link.WriteAsync(share, Uploader, 100, data.AsMemory(100..200), Cancellation)).Required);
        Assert.Equal(WriteOutcome.Partial, await link.WriteAsync(share, 150, data[150..]));
        Assert.Empty(await link.ListSharesAsync(ShareKind.Immutable, share.Index, Cancellation));
        Assert.Equal(WriteOutcome.Complete, await link.WriteAsync(share, 0, data[..100]));
        Assert.Equal(WriteOutcome.Complete, await link.WriteAsync(share, 0, data[..100]));

        Assert.Equal([3], (await link.AllocateAsync(share, data.Length)).AlreadyHave);
        Assert.Equal(AbortOutcome.AlreadyComplete, await link.AbortAsync(share, Uploader, Cancellation));
        Assert.True(await link.AddLeaseAsync(share.Index, Lease, Cancellation));
        Assert.True(await link.AdviseCorruptAsync(ShareKind.Immutable, share, "bad hash", Cancellation));
        Assert.Equal(data, await link.ReadAsync(share));
        Assert.Equal(data[7..1_000_007], await link.ReadAsync(share, 7, 1_000_000));
        Assert.Equal(data[^PiecewiseRead.PieceBytes..], await link.ReadAsync(share, data.Length - PiecewiseRead.PieceBytes));
        Assert.Empty((await link.ReadAsync(share, data.Length + 1))!);
    }

    private static async Task KeepsMutableContractAsync(FoolscapStorageLink link)
    {
        var (share, data) = (NewShare(1), Sample.Bytes(3_000_000));
        Task<SlotResult> ChangeAsync(Secret enabler, byte[] expected) => link.ReadTestWriteAsync(
            share.Index, enabler, Lease, new Dictionary<int, ShareChange> { [1] = new([new(new(0, 2), expected)], [new(1, new byte[] { 7 })], 3) }, [new(0, 4)], Cancellation);
        Assert.Null(await link.ReadAsync(share, kind: ShareKind.Mutable));

        await link.HoldingAsync(share, data);
        Assert.Equal([1], await link.ListSharesAsync(ShareKind.Mutable, share.Index, Cancellation));
        Assert.True(await link.AddLeaseAsync(share.Index, Lease, Cancellation));
        Assert.Equal(data, await link.ReadAsync(share, kind: ShareKind.Mutable));

        Assert.Equal(SlotOutcome.WrongWriteEnabler, (await ChangeAsync(Secret.Random(), data[..2])).Outcome);
        Assert.Equal(SlotOutcome.TestFailed, (await ChangeAsync(Lease.Renew, [0, 0])).Outcome);
        var written = await ChangeAsync(Lease.Renew, data[..2]);
        Assert.Equal(SlotOutcome.Written, written.Outcome);
        Assert.Equal(data[..4], Assert.Single(written.Reads[1]).ToArray());
        Assert.Equal([data[0], 7, data[2]], await link.ReadAsync(share, kind: ShareKind.Mutable));
    }
}
