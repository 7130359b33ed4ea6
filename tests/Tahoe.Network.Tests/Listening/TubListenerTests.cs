using Tahoe.Network.Connections;

namespace Tahoe.Network.Tests.Listening;

public sealed class TubListenerTests
{
    [Fact]
    public async Task A_taken_port_is_an_io_error()
    {
        await using var first = await ListenAsync(On(0));

        await Assert.ThrowsAsync<IOException>(() => ListenAsync(On(first.Endpoints[0].Port)));
    }

    [Fact]
    public async Task A_connection_without_TLS_goes_whole_to_the_other_protocol()
    {
        await using var listener = await ListenAsync(On(0) with { OtherProtocol = connection => connection.Transport.Input.CopyToAsync(connection.Transport.Output) });
        await using var stream = await new TcpDialer().ConnectAsync(HintOf(listener.Endpoints[0].Port), Cancellation);
        var (sent, echoed) = ("GET /id/"u8.ToArray(), new byte[8]);

        await stream.WriteAsync(sent, Cancellation);
        await stream.ReadExactlyAsync(echoed, Cancellation);

        Assert.Equal(sent, echoed);
    }
}
