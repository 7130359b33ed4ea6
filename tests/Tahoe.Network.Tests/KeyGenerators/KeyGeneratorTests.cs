using Microsoft.Extensions.Logging.Abstractions;
using Microsoft.Extensions.Time.Testing;
using Tahoe.Core.Addresses;
using Tahoe.Core.Caps;
using Tahoe.Core.Mutable;
using Tahoe.Network.Connections;
using Tahoe.Network.Control;
using Tahoe.Network.KeyGenerators;

namespace Tahoe.Network.Tests.KeyGenerators;

public sealed class KeyGeneratorTests
{
    [Fact]
    public async Task A_silent_generator_is_given_up_and_left_alone_for_a_while_and_then_its_key_arrives_whole()
    {
        var (clock, swissnum, key, orders) = (new FakeTimeProvider(), Swissnum.Create(), SigningKey.Generate(), 0);
        var (asked, made) = (new TaskCompletionSource(), new TaskCompletionSource<SigningKey>());
        await using var listener = await ListenAsync(On(0) with { Services = [KeyGeneratorService.Create(TakeAsync, swissnum)] });
        using var link = new ServiceLink(
            "generator", "", new(Certificate.TubId, [HintOf(listener.Endpoints[0].Port)], swissnum), PythonCertificate, new TcpDialer(), clock, NullLoggerFactory.Instance);
        var generator = new KeyGeneratorClient(link);

        var waiting = generator.TryTakeAsync(Cancellation);
        await asked.Task.WaitAsync(Cancellation);
        clock.Advance(KeyGeneratorClient.AnswerLimit);
        Assert.Null(await waiting);

        made.SetResult(key);
        Assert.Null(await generator.TryTakeAsync(Cancellation));
        clock.Advance(10 * KeyGeneratorClient.AnswerLimit);
        Assert.Equal(key.CapFor(MutableFormat.Sdmf), (await generator.TryTakeAsync(Cancellation))?.CapFor(MutableFormat.Sdmf));
        Assert.Equal((2, false), (orders, link.IsDown));

        Task<SigningKey> TakeAsync()
        {
            orders++;
            asked.TrySetResult();
            return made.Task;
        }
    }
}
