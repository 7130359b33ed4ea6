using System.Security.Cryptography;
using Tahoe.Core;
using Tahoe.Core.Addresses;
using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Network.Connections;
using Tahoe.Network.HttpStorage;
using Tahoe.Network.Tests.Rig;

namespace Tahoe.Network.Tests.HttpStorage;

public sealed class RoundTripTests(RealServer server) : IClassFixture<RealServer>
{
    private readonly HttpStorageClient client = server.Client;

    [Fact]
    public async Task The_version_arrives()
    {
        var version = await client.GetVersionAsync(Cancellation);

        Assert.Equal(Product.FullVersion, version.ApplicationVersion);
        Assert.Equal((await server.Core.GetVersionAsync(Cancellation)).MaximumMutableShareSize, version.MaximumMutableShareSize);
        Assert.True(version.AvailableSpace > 0);
    }

    [Fact]
    public async Task Parts_arrive_in_any_order_and_the_share_appears_when_whole()
    {
        var (share, data) = (NewShare(255), RandomNumberGenerator.GetBytes(300));
        Assert.Equal([255], (await client.AllocateAsync(share, 300)).Allocated);

        var middle = await client.WriteAsync(share, Uploader, 100, data.AsMemory(100, 100), Cancellation);
        Assert.Equal([new(0, 100), new(200, 100)], middle.Required);
        Assert.Null(await client.ReadAsync(share));
        Assert.Equal(WriteOutcome.Partial, await client.WriteAsync(share, 150, data[150..]));
        Assert.Equal(WriteOutcome.Complete, await client.WriteAsync(share, 0, data[..100]));

        Assert.Equal(data, await client.ReadAsync(share));
        Assert.Equal([255], await client.ListSharesAsync(ShareKind.Immutable, share.Index, Cancellation));
        Assert.Empty(await client.ListSharesAsync(ShareKind.Mutable, share.Index, Cancellation));
        Assert.Equal([255], (await client.AllocateAsync(share, 300)).AlreadyHave);
    }

    [Fact]
    public async Task Each_outcome_of_a_write_or_an_abort_comes_back()
    {
        var (share, stranger) = (NewShare(), Secret.Random());
        Assert.Equal(WriteOutcome.NoSuchUpload, await client.WriteAsync(share, 0, [1]));
        await client.AllocateAsync(share, 4);
        await client.WriteAsync(share, 0, [1]);

        Assert.Equal(WriteOutcome.Conflict, await client.WriteAsync(share, 0, [2]));
        Assert.Equal(WriteOutcome.BeyondAllocation, await client.WriteAsync(share, 4, [2]));
        Assert.Equal(WriteOutcome.WrongSecret, (await client.WriteAsync(share, stranger, 1, new byte[3_000_000], Cancellation)).Outcome);
        Assert.Equal(AbortOutcome.WrongSecret, await client.AbortAsync(share, stranger, Cancellation));
        Assert.Equal(AbortOutcome.Aborted, await client.AbortAsync(share, Uploader, Cancellation));
        Assert.Equal(AbortOutcome.NoSuchUpload, await client.AbortAsync(share, Uploader, Cancellation));
        Assert.Equal(AbortOutcome.AlreadyComplete, await client.AbortAsync(await client.StoreAsync([1]), Uploader, Cancellation));
    }

    [Theory]
    [InlineData(false, WriteOutcome.Complete)]
    [InlineData(true, WriteOutcome.Conflict)]
    public async Task A_long_write_is_judged_to_its_end_even_if_its_start_completes_the_share(bool differs, WriteOutcome expected)
    {
        var (share, data) = (NewShare(), RandomNumberGenerator.GetBytes(900_000));
        await client.AllocateAsync(share, data.Length);
        await client.WriteAsync(share, 10, data[10..]);

        Assert.Equal(expected, await client.WriteAsync(share, 0, [.. data[..^1], (byte)(data[^1] ^ (differs ? 1 : 0))]));
        Assert.Equal(data, await client.ReadAsync(share));
    }

    [Theory]
    [InlineData(6, 999, "6789")]
    [InlineData(2, 3, "234")]
    [InlineData(3, 0, "")]
    [InlineData(10, 5, "")]
    [InlineData(9, long.MaxValue, "9")]
    [InlineData(long.MaxValue, long.MaxValue, "")]
    public async Task Reads_stop_at_the_end(long offset, long length, string expected)
    {
        var share = await client.StoreAsync([.. "0123456789"u8]);

        Assert.Equal(expected.Select(letter => (byte)letter), await client.ReadAsync(share, offset, length));
        Assert.Null(await client.ReadAsync(NewShare(), offset, length));
    }

    [Fact]
    public async Task Large_transfers_overlap_without_mixing() =>
        await Task.WhenAll(Enumerable.Range(0, 8).Select(async number =>
        {
            var data = RandomNumberGenerator.GetBytes(3_000_001 + number);
            var share = await client.StoreAsync(data);
            Assert.Equal(data, await client.ReadAsync(share));
            Assert.Equal(data[70_001..1_500_000], await client.ReadAsync(share, 70_001, 1_429_999));
        }));

    [Fact]
    public async Task An_abandoned_read_leaves_the_client_usable()
    {
        var data = RandomNumberGenerator.GetBytes(8_000_000);
        var share = await client.StoreAsync(data);
        await using (var read = await client.OpenReadAsync(ShareKind.Immutable, share, 0, data.Length, Cancellation))
        {
            await read!.Content.ReadExactlyAsync(new byte[10], Cancellation);
        }

        Assert.Equal(data[^5..], await client.ReadAsync(share, data.Length - 5));
    }

    [Theory]
    [InlineData(4)]
    [InlineData(100_000)]
    [InlineData(3_000_000)]
    public async Task A_slot_is_tested_read_and_written(int size)
    {
        var (share, enabler, data) = (NewShare(3), Secret.Random(), RandomNumberGenerator.GetBytes(size));
        Assert.Equal(SlotOutcome.Written, (await ChangeAsync(enabler, new([new(new(0, 1), default)], [new(0, data)], null))).Outcome);
        Assert.Equal(SlotOutcome.WrongWriteEnabler, (await ChangeAsync(Secret.Random(), new([], [], 0))).Outcome);

        var failed = await ChangeAsync(enabler, new([new(new(0, 1), default)], [], 0));
        Assert.Equal(SlotOutcome.TestFailed, failed.Outcome);
        Assert.Equal(data[1..], Assert.Single(failed.Reads[3]).ToArray());

        Assert.Equal(SlotOutcome.Written, (await ChangeAsync(enabler, new([new(new(0, 2), data.AsMemory(0, 2))], [], 3))).Outcome);
        Assert.Equal(data[..3], await client.ReadAsync(share, kind: ShareKind.Mutable));

        Task<SlotResult> ChangeAsync(Secret secret, ShareChange change) =>
            client.ReadTestWriteAsync(share.Index, secret, Lease, new Dictionary<int, ShareChange> { [3] = change }, [new(1, size)], Cancellation);
    }

    [Fact]
    public async Task Leases_and_advisories_need_a_share()
    {
        var (held, absent) = (await client.StoreAsync([1]), NewShare());

        Assert.True(await client.AddLeaseAsync(held.Index, Lease, Cancellation));
        Assert.False(await client.AddLeaseAsync(absent.Index, Lease, Cancellation));
        Assert.True(await client.AdviseCorruptAsync(ShareKind.Immutable, held, new string('€', 50_000), Cancellation));
        Assert.False(await client.AdviseCorruptAsync(ShareKind.Immutable, absent, "", Cancellation));
    }

    [Fact]
    public async Task A_wrong_swissnum_is_not_mistaken_for_a_wrong_share_secret()
    {
        using var stranger = new HttpStorageClient(server.Nurl with { Swissnum = Swissnum.Create() }, new TcpDialer(), TimeProvider.System);

        await FailsAsync(StorageFailure.Unauthorized, () => stranger.ReadAsync(NewShare()));
        await FailsAsync(StorageFailure.Unauthorized, () => stranger.WriteAsync(NewShare(), 0, [1]));
        await FailsAsync(StorageFailure.Unauthorized, () => stranger.AbortAsync(NewShare(), Uploader, Cancellation));
    }

    [Fact]
    public async Task A_server_with_another_key_is_refused()
    {
        using var misled = new HttpStorageClient(server.Nurl with { Pin = PythonCertificate.Pin }, new TcpDialer(), TimeProvider.System);

        var error = await FailsAsync(StorageFailure.Unavailable, () => misled.GetVersionAsync(Cancellation));
        Assert.Contains("certificate", error.Message);
    }
}
