using Tahoe.Backends.Tests.Remote;
using Tahoe.Core.Shares;
using Tahoe.Storage.Backends;
using Tahoe.Storage.Moving;
using Tahoe.Storage.Remote;

namespace Tahoe.Backends.Tests.Moving;

public sealed class ShareMoveTests : RemoteTest
{
    private const string Owner = "owner";

    private static readonly ShareSweep Sweep = new(2, _ => { });

    [Fact]
    public async Task At_no_point_of_a_move_can_a_server_start_on_an_incomplete_store()
    {
        var (source, target) = (await SourceAsync(), await OpenAsync((await CreateStoreAsync()).Connect()));
        var move = new ShareMove(source, target, Owner, Sweep);

        Assert.Equal((1, 1), await move.CopyAsync(Cancellation));
        Assert.Equal((true, false), (await ServesAsync(source), await ServesAsync(target)));
        await Assert.ThrowsAsync<StorageServerException>(() => move.ArriveAsync(Cancellation));
        await move.LeaveAsync(Cancellation);
        Assert.Equal((false, false), (await ServesAsync(source), await ServesAsync(target)));
        await move.ArriveAsync(Cancellation);
        await move.ArriveAsync(Cancellation);
        Assert.Equal((false, true), (await ServesAsync(source), await ServesAsync(target)));
        await move.RemoveSourceAsync(Cancellation);

        Assert.Empty(await source.ListAsync(Share.Index, Cancellation));
        Assert.Equal([1, 2], await target.GetAsync(Share));
    }

    [Fact]
    public async Task A_copy_that_reads_back_wrong_stops_the_move_and_is_sent_again()
    {
        var (source, place) = (await SourceAsync(), await CreateStoreAsync());
        var (store, bare) = (new InterceptedStore(place.Connect()), Own(place.Connect()));
        var move = new ShareMove(source, await OpenAsync(store), Owner, Sweep);
        store.After = request => request.Kind == RequestKind.Put && ObjectKeys.IsShare(request.Key) ? bare.PutSmallAsync(request.Key, [1, 3], Cancellation) : Task.CompletedTask;

        Assert.Contains("reads back differently", (await Assert.ThrowsAsync<StorageServerException>(() => move.CopyAsync(Cancellation))).Message);

        store.After = _ => Task.CompletedTask;
        Assert.Equal((1, 1), await move.CopyAsync(Cancellation));
        Assert.Equal((1, 0), await move.CopyAsync(Cancellation));
    }

    [Fact]
    public async Task A_store_in_service_is_no_destination_and_neither_is_an_abandoned_one()
    {
        var (source, other) = (await SourceAsync(), await SourceAsync());
        await other.PutAsync(Share, [9]);
        await Assert.ThrowsAsync<StorageServerException>(() => new ShareMove(source, other, Owner, Sweep).CopyAsync(Cancellation));
        Assert.Equal([9], await other.GetAsync(Share));

        var abandoned = new ShareMove(source, await OpenAsync((await CreateStoreAsync()).Connect()), Owner, Sweep);
        var finished = new ShareMove(source, await OpenAsync((await CreateStoreAsync()).Connect()), Owner, Sweep);
        await abandoned.CopyAsync(Cancellation);
        await finished.CopyAsync(Cancellation);
        await finished.LeaveAsync(Cancellation);

        await Assert.ThrowsAsync<StorageServerException>(() => abandoned.ArriveAsync(Cancellation));
        await Assert.ThrowsAsync<StorageServerException>(() => new ShareMove(source, other, Owner, Sweep).ArriveAsync(Cancellation));
    }

    [Fact]
    public async Task A_share_that_was_deleted_between_two_runs_does_not_come_back()
    {
        var (source, target) = (await SourceAsync(), await OpenAsync((await CreateStoreAsync()).Connect()));
        var move = new ShareMove(source, target, Owner, Sweep);
        await source.PutAsync(Share with { Number = 4 }, [3]);
        await move.CopyAsync(Cancellation);

        await source.DeleteAsync(Share, Cancellation);
        await move.CopyAsync(Cancellation);

        Assert.Equal([4], await target.ListAsync(Share.Index, Cancellation));
    }

    private static async Task<bool> ServesAsync(IShareBackend backend) => await Record.ExceptionAsync(() => StoreMarker.ClaimAsync(backend, Owner, null, Cancellation)) is null;

    private async Task<RemoteBackend> SourceAsync()
    {
        var source = await OpenAsync((await CreateStoreAsync()).Connect());
        await StoreMarker.ClaimAsync(source, Owner, null, Cancellation);
        await source.PutAsync(Share, [1, 2]);
        return source;
    }
}
