using System.Threading.Channels;
using Google.Protobuf;
using Microsoft.Extensions.Logging.Abstractions;
using Microsoft.Extensions.Time.Testing;
using Tahoe.Core.Addresses;
using Tahoe.Core.Helping;
using Tahoe.Network.Connections;
using Tahoe.Network.Control;
using Tahoe.Network.Helping;
using Tahoe.Network.Listening;
using Wire = Tahoe.Network.Helping.Wire;

namespace Tahoe.Network.Tests.Helping;

public sealed class HelperProtocolTests : IAsyncLifetime, IUploadHelper
{
    private static readonly HelpedFile File = new(new(7), new(Sample.Bytes(32)), new(20_000_000, 3000, 3, 10), 7);

    private readonly FakeTimeProvider clock = new(), helpersClock = new();
    private readonly Channel<bool> heard = Channel.CreateUnbounded<bool>();
    private readonly Swissnum swissnum = Swissnum.Create();
    private Func<HelpedFile, CiphertextSupply, CancellationToken, Task> serve = (_, _, _) => Task.CompletedTask;
    private Action advance = () => { };
    private TubListener listener = null!;

    public bool IsWorthAsking => true;

    private Furl Address => new(Certificate.TubId, [HintOf(listener.Endpoints[0].Port)], swissnum);

    public async ValueTask InitializeAsync() => listener = await ListenAsync(On(0) with { Services = [HelperService.Create(this, swissnum, helpersClock)] });

    public ValueTask DisposeAsync() => listener.DisposeAsync();

    Task IUploadHelper.UploadAsync(HelpedFile file, CiphertextSupply supply, Action advanced, CancellationToken cancellation)
    {
        advance = advanced;
        return serve(file, supply, cancellation);
    }

    [Fact]
    public async Task A_refusal_in_the_middle_of_the_ciphertext_is_no_outage()
    {
        serve = async (file, supply, cancellation) => throw new HelperException($"{file == File}\n{(await supply(new(5, []), cancellation).FirstAsync(cancellation)).Offset}");

        var refusal = await Assert.ThrowsAsync<HelperException>(UploadAsync);

        Assert.Equal(("True 5", false), (refusal.Message, refusal.IsOutage));
    }

    [Fact]
    public async Task A_helper_that_stops_advancing_is_given_up_after_the_wait_and_not_tried_again()
    {
        serve = async (_, _, cancellation) =>
        {
            clock.Advance(TimeSpan.FromSeconds(61));
            await Task.Delay(Timeout.Infinite, cancellation);
        };

        var stuck = await Assert.ThrowsAsync<HelperException>(UploadAsync);

        Assert.Equal(("it shows no progress", false), (stuck.Message, stuck.IsOutage));
    }

    [Fact]
    public async Task A_helper_that_advances_may_take_longer_than_the_wait()
    {
        serve = async (_, supply, cancellation) =>
        {
            await supply(new(File.Size - 1, []), cancellation).CountAsync(cancellation);
            for (var step = 0; step < 3; step++)
            {
                Array.ForEach([clock, helpersClock], each => each.Advance(TimeSpan.FromSeconds(40)));
                advance();
                await heard.Reader.ReadAsync(cancellation);
            }
        };

        await UploadAsync();

        Assert.Equal(TimeSpan.FromMinutes(2), clock.GetUtcNow() - clock.Start);
    }

    [Theory]
    [InlineData(15, 3, 1)]
    [InlineData(16, 0, 1)]
    [InlineData(16, 3, -1)]
    public async Task A_malformed_description_is_refused(int indexLength, int needed, int happy)
    {
        using var channel = new ControlChannel(Address, new TcpDialer(), clock);
        using var call = new Wire.Helping.HelpingClient(channel.Invoker).Upload(cancellationToken: Cancellation);
        var (index, hash) = (ByteString.CopyFrom(new byte[indexLength]), ByteString.CopyFrom(new byte[32]));

        await call.RequestStream.WriteAsync(
            new() { File = new() { StorageIndex = index, ExtensionHash = hash, Size = 99, SegmentSize = 99, Needed = needed, Total = 10, Happy = happy } }, Cancellation);

        Assert.True(await call.ResponseStream.MoveNext(Cancellation));
        Assert.Contains("malformed", call.ResponseStream.Current.Outcome.Refusal);
    }

    private static IEnumerable<CiphertextPiece> PiecesFrom(long offset)
    {
        for (var zeros = new byte[1 << 16]; offset < File.Size; offset += zeros.Length)
        {
            yield return new(offset, zeros);
        }
    }

    private async Task UploadAsync()
    {
        using var link = new ServiceLink("helper", "", Address, PythonCertificate, new TcpDialer(), clock, NullLoggerFactory.Instance);
        await new HelperClient(link, TimeSpan.FromMinutes(1)).UploadAsync(
            File, (held, _) => PiecesFrom(held.Length).ToAsyncEnumerable(), () => heard.Writer.TryWrite(true), Cancellation);
    }
}
