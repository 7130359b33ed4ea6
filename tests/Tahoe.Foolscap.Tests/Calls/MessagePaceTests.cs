using System.IO.Pipelines;
using Microsoft.Extensions.Time.Testing;
using Tahoe.Foolscap.Banana;
using Tahoe.Foolscap.Calls;

namespace Tahoe.Foolscap.Tests.Calls;

public sealed class MessagePaceTests
{
    private readonly FakeTimeProvider clock = new();

    [Fact]
    public async Task Pings_do_not_keep_an_unfinished_message_alive()
    {
        await using var tub = await Tub.StartAsync(clock);
        using var peer = await RawPeer.ConnectAsync(tub, "echo");
        await peer.SendAsync(BananaWriter.Of(Token.Open).Write("call".ToBytes()));
        var seconds = 0;

        await Assert.ThrowsAnyAsync<IOException>(async () =>
        {
            for (; seconds < 600; seconds += 30)
            {
                await peer.SendAsync(BananaWriter.Of(Token.Ping, 1));
                await peer.Stream.ReadExactlyAsync(new byte[2], Cancellation);
                clock.Advance(TimeSpan.FromSeconds(30));
            }
        });

        Assert.InRange(seconds, 300, 360);
    }

    [Fact]
    public async Task A_slow_message_is_given_up_sooner_while_another_waits_for_its_memory()
    {
        const int Size = 1 << 20;
        using var budget = new MessageBudget(Size, clock);
        var bytes = new BananaWriter(Vocabulary.Empty).Write(Group.Tuple(new byte[Size - 1000])).Written.ToArray();
        var link = new Pipe(new(pauseWriterThreshold: 0, readerScheduler: PipeScheduler.Inline, useSynchronizationContext: false));
        var (slow, other) = (new BananaReader(link.Reader.AsStream(), Vocabulary.Empty, Size, budget), new BananaReader(new MemoryStream(bytes), Vocabulary.Empty, Size, budget));
        var (slowPace, otherPace, sent) = (new MessagePace(clock), new MessagePace(clock), 0);
        _ = slow.ReadAsync(Cancellation);

        Assert.Null(await SendAsync(Size / 2));
        Assert.Null(await SendAsync(1000));
        _ = other.ReadAsync(Cancellation);
        Assert.Null(otherPace.Judge(other.Arriving));
        Assert.Null(await SendAsync(70_000));
        Assert.Equal("a message came too slowly", await SendAsync(60_000));
        Assert.True(other.Arriving!.IsWaiting);
        Assert.Null(otherPace.Judge(other.Arriving));

        async Task<string?> SendAsync(int count)
        {
            await link.Writer.WriteAsync(bytes.AsMemory(sent, count), Cancellation);
            sent += count;
            await UntilAsync(() => slow.Arriving?.Arrived > sent - 100);
            clock.Advance(TimeSpan.FromSeconds(10));
            return slowPace.Judge(slow.Arriving);
        }
    }

    [Fact]
    public async Task Repeats_cannot_make_a_small_message_hold_much_memory()
    {
        // Each list holds the one before it twice.
        var doubling = Enumerable.Range(0, 16).Select(level => level == 0 ? 1 : (3 * level) - 1).Select(last => $"880487880287{last:X2}8189880287{last:X2}818989");
        var reader = new BananaReader(new MemoryStream(Convert.FromHexString($"88048788048789{string.Concat(doubling)}89")), Vocabulary.Standard, 512 << 20);

        Assert.Contains("repeats too much", (await Assert.ThrowsAsync<ProtocolException>(() => reader.ReadAsync(Cancellation))).Message);
    }
}
