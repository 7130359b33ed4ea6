using System.Threading.Channels;
using Grpc.Core;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;
using Tahoe.Core.Addresses;
using Tahoe.Network.Connections;
using Tahoe.Network.Control;
using Tahoe.Network.Listening;
using Tahoe.Network.Logs;
using Tahoe.Network.Logs.Wire;

namespace Tahoe.Network.Tests.Logs;

public sealed class LogShippingTests : IAsyncLifetime
{
    private readonly LogFeed feed = new(LogLevel.Warning, TimeProvider.System);
    private readonly Channel<LogLine> gathered = Channel.CreateUnbounded<LogLine>();
    private readonly Swissnum swissnum = Swissnum.Create();
    private Func<Task<bool>> write = () => Task.FromResult(true);
    private TubListener listener = null!;

    private Furl Address => new(Certificate.TubId, [HintOf(listener.Endpoints[0].Port)], swissnum);

    public async ValueTask InitializeAsync() => listener = await ListenAsync(On(0) with { Services = [LogGathererService.Create(AppendAsync, swissnum)] });

    public ValueTask DisposeAsync()
    {
        feed.Dispose();
        return listener.DisposeAsync();
    }

    [Fact]
    public async Task A_stalled_gatherer_costs_the_oldest_lines_and_each_is_counted()
    {
        const int Count = 20_000;
        var (reached, released, attempts) = (new TaskCompletionSource(), new TaskCompletionSource(), 0);
        write = async () =>
        {
            reached.TrySetResult();
            await released.Task;

            // The first batch fails too, and must be sent again.
            return ++attempts > 1;
        };
        using var buffer = feed.Follow(LogLevel.Information);
        using var link = new ServiceLink("gatherer", "", Address, PythonCertificate, new TcpDialer(), TimeProvider.System, NullLoggerFactory.Instance);
        using var stopping = CancellationTokenSource.CreateLinkedTokenSource(Cancellation);
        var shipping = new LogShipper(buffer, link, "attic").RunAsync(stopping.Token);
        Log(LogLevel.Information, "first");
        await reached.Task.WaitAsync(Cancellation);

        for (var number = 1; number <= Count; number++)
        {
            Log(LogLevel.Information, $"{number}");
        }

        released.SetResult();
        var lines = await gathered.Reader.ReadAllAsync(Cancellation).TakeWhile(line => line.Message != $"{Count}").ToListAsync(Cancellation);
        await stopping.CancelAsync();
        await shipping.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext);

        Assert.Equal(("first", $"{buffer.Dropped}"), (lines[0].Message, lines[1].State["Dropped"]));
        Assert.Equal(Enumerable.Range((int)buffer.Dropped + 1, Count - (int)buffer.Dropped - 1).Select(number => $"{number}"), lines[2..].Select(line => line.Message));
        Assert.InRange(lines[2..].Sum(line => line.Weight), LogBuffer.Capacity / 2, LogBuffer.Capacity);
    }

    [Fact]
    public void A_level_is_on_only_while_someone_follows_it_and_a_follower_starts_with_the_recent_lines()
    {
        var log = feed.CreateLogger("test");
        Log(LogLevel.Debug, "unseen");
        Array.ForEach([.. Enumerable.Range(0, 150)], number => Log(LogLevel.Warning, $"{number}"));
        using (var buffer = feed.Follow(LogLevel.Debug))
        {
            Log(LogLevel.Debug, new string('x', 100_000));
            Assert.Equal([.. Enumerable.Range(50, 100).Select(number => $"{number}"), new string('x', 8192)], buffer.Take().Lines.Select(line => line.Message));
        }

        Assert.False(log.IsEnabled(LogLevel.Debug));
    }

    [Theory]
    [InlineData(false, 2, 0, 1, StatusCode.PermissionDenied)]
    [InlineData(true, 9, 0, 1, StatusCode.InvalidArgument)]
    [InlineData(true, 2, long.MaxValue, 1, StatusCode.InvalidArgument)]
    [InlineData(true, 2, 0, 1001, StatusCode.InvalidArgument)]
    public async Task A_nameless_or_malformed_batch_is_refused(bool named, int level, long time, int count, StatusCode expected)
    {
        using var channel = new ControlChannel(Address, new TcpDialer(), TimeProvider.System, named ? PythonCertificate : null);
        var request = new AppendRequest { Batch = new() { Lines = { Enumerable.Repeat(new Line { Level = level, UnixMilliseconds = time }, count) } } };

        var refusal = await Assert.ThrowsAsync<RpcException>(async () => await new LogGathering.LogGatheringClient(channel.Invoker).AppendAsync(request, cancellationToken: Cancellation));

        Assert.Equal((expected, 0), (refusal.StatusCode, gathered.Reader.Count));
    }

    private void Log(LogLevel level, string message) => feed.CreateLogger("test").Log(level, default, message, null, static (text, _) => text);

    private async Task<bool> AppendAsync(TubId sender, string nickname, IReadOnlyList<LogLine> lines, CancellationToken cancellation) =>
        await write() && (sender, nickname) == (PythonCertificate.TubId, "attic") && lines.All(gathered.Writer.TryWrite);
}
