using System.Security.Cryptography;
using Microsoft.Extensions.Time.Testing;
using Tahoe.Client.Mutable.Keys;
using Tahoe.Client.Tests.Harness;
using Tahoe.Core.Caps;
using Tahoe.Core.Mutable;
using static Tahoe.Client.Tests.Harness.TestGrid;

namespace Tahoe.Client.Tests.Mutable;

public sealed class KeyTests
{
    [Fact]
    public async Task A_given_key_does_not_wipe_the_file_that_it_already_has()
    {
        await using var grid = await StartAsync(1);
        var cap = await grid.CreateAsync(MutableFormat.Sdmf, [1]);

        await Assert.ThrowsAsync<UncoordinatedWriteException>(() => grid.CreateAsync(MutableFormat.Mdmf, [2]));

        Assert.Equal([1], await grid.ReadAsync(cap));
    }

    [Fact]
    public async Task A_creation_that_failed_part_way_can_be_repeated_with_its_key()
    {
        await using var grid = await StartAsync(4);
        var client = grid.Client(new(2, 1, 4));
        grid.Servers.ForEach(server => server.FailsOn = call => call.Verb == "swap" && (server != grid.Servers[0] || server.CallsTo("swap").Count() > 1));
        await Assert.ThrowsAsync<NotEnoughServersException>(CreateAsync);
        grid.Servers.ForEach(server => server.FailsOn = _ => false);

        Assert.Equal([1], await grid.ReadAsync(await CreateAsync()));

        async Task<MutableWriteCap> CreateAsync() => (await client.Mutable.CreateAsync(MutableFormat.Sdmf, new MemoryStream([1]), MutableGrid.Key, Cancellation)).Cap;
    }

    [Fact]
    public async Task A_mutable_file_has_at_most_255_shares()
    {
        await using var grid = await StartAsync(1);

        await Assert.ThrowsAsync<InvalidChangeException>(() => grid.CreateAsync(MutableFormat.Mdmf, [1], 101, 256));

        Assert.Equal(Sample.Bytes(1000), await grid.ReadAsync(await grid.CreateAsync(MutableFormat.Mdmf, Sample.Bytes(1000), 101, 255)));
    }

    [Fact]
    public void Only_a_2048_bit_rsa_private_key_is_accepted()
    {
        using var small = RSA.Create(1024);
        using var curve = ECDsa.Create();
        byte[][] wrong = [[], [1, 2, 3], small.ExportPkcs8PrivateKey(), curve.ExportPkcs8PrivateKey(), MutableGrid.Key.PublicKey.ToArray()];

        Assert.All(wrong, der => Assert.Throws<FormatException>(() => SigningKey.FromDer(der)));
    }

    [Fact]
    public async Task The_pool_fills_from_first_use_and_gets_over_a_failed_source()
    {
        var source = new ManualSource();
        var pool = new SigningKeyPool(source);
        Assert.Empty(source.Orders);

        var first = pool.TakeAsync(Cancellation);
        Assert.Equal(1 + SigningKeyPool.Spares, source.Orders.Count);
        source.Orders[0].SetResult(MutableGrid.Key);
        source.Orders[1].SetException(new IOException());
        source.Orders[3].SetResult(MutableGrid.Key);

        Assert.Same(MutableGrid.Key, await first);
        Assert.True(pool.TakeAsync(Cancellation).IsCompletedSuccessfully);
        Assert.False(pool.TakeAsync(Cancellation).IsCompleted);
    }

    [Fact]
    public async Task A_key_is_replaced_after_a_pause_unless_few_are_left()
    {
        var (source, clock) = (new ManualSource(), new FakeTimeProvider());
        var pool = new SigningKeyPool(source) { Clock = clock };
        pool.Fill();
        source.Orders.ForEach(order => order.SetResult(MutableGrid.Key));

        await pool.TakeAsync(Cancellation);
        Assert.Equal(4, source.Orders.Count);
        clock.Advance(TimeSpan.FromSeconds(1));
        await source.FifthOrder.Task.WaitAsync(TimeSpan.FromMinutes(3), Cancellation);
        await pool.TakeAsync(Cancellation);
        Assert.Equal(5, source.Orders.Count);

        await pool.TakeAsync(Cancellation);
        Assert.Equal(7, source.Orders.Count);
    }

    private sealed class ManualSource : ISigningKeySource
    {
        public List<TaskCompletionSource<SigningKey>> Orders { get; } = [];

        public TaskCompletionSource FifthOrder { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public Task<SigningKey> NextAsync(CancellationToken cancellation)
        {
            Orders.Add(new());
            if (Orders.Count == 5)
            {
                FifthOrder.SetResult();
            }

            return Orders[^1].Task;
        }
    }
}
