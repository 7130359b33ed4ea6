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

    private readonly FakeTimeProvider clock = new();
    private readonly Swissnum swissnum = Swissnum.Create();
    private Func<HelpedFile, CiphertextSupply, CancellationToken, Task> serve = (_, _, _) => Task.CompletedTask;
    private TubListener listener = null!;

    public bool IsWorthAsking => true;

    private Furl Address => new(Certificate.TubId, [HintOf(listener.Endpoints[0].Port)], swissnum);

    public async ValueTask InitializeAsync() => listener = await ListenAsync(On(0) with { Services = [HelperService.Create(this, swissnum, TimeProvider.System)] });

    public ValueTask DisposeAsync() => listener.DisposeAsync();

    Task IUploadHelper.UploadAsync(HelpedFile file, CiphertextSupply supply, CancellationToken cancellation) => serve(file, supply, cancellation);

    [Fact]
    public async Task A_refusal_in_the_middle_of_the_ciphertext_is_no_outage()
    {
        serve = async (file, supply, cancellation) => throw new HelperException($"{file == File}\n{(await supply(new(5, []), cancellation).FirstAsync(cancellation)).Offset}");

        var refusal = await Assert.ThrowsAsync<HelperException>(UploadAsync);

        Assert.Equal(("True 5", false), (refusal.Message, refusal.IsOutage));
    }

    [Fact]
    public async Task A_helper_that_takes_the_file_and_never_answers_is_given_up()
    {
        serve = async (_, supply, cancellation) =>
        {
            await supply(new(File.Size - 1, []), cancellation).CountAsync(cancellation);
            while (true)
            {
                clock.Advance(TimeSpan.FromMinutes(5));
                await Task.Delay(10, cancellation);
            }
        };

        Assert.True((await Assert.ThrowsAsync<HelperException>(UploadAsync)).IsOutage);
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
        await new HelperClient(link).UploadAsync(File, (held, _) => PiecesFrom(held.Length).ToAsyncEnumerable(), Cancellation);
    }
}
