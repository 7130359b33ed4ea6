using Tahoe.Foolscap.Banana;
using Tahoe.Foolscap.Calls;

namespace Tahoe.Foolscap.Tests.Calls;

public sealed class PythonCallTests
{
    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task We_call_Python_whichever_end_decides(bool weDecide)
    {
        using var python = await Python.ServeAsync();
        var furl = python.FurlOf("echo");
        await using var connection = await NewDialer().DialAsync(furl with { Hints = [.. furl.Hints, .. furl.Hints, .. furl.Hints] }, IdentityThat(weDecide, PythonCertificate));
        var echo = await connection.LookUpAsync(furl.Swissnum, Cancellation);
        var value = Group.List<object?>([null, true, -5L, 1L << 40, -(1L << 40), 1.5, "é", "list".ToBytes(), Group.Set([1L]), Group.Fields(("a", Group.Tuple())), Sample.Bytes(100_000)]);

        Assert.Equal(Show(Group.List([value, value])), await connection.CallAsync(echo, "echo", [value], Show, Cancellation));

        var failure = await Assert.ThrowsAsync<CallFailedException>(() => connection.CallAsync(echo, "fail", ["hidden".ToBytes()], Cancellation));
        Assert.Equal("builtins.IndexError", failure.Type);
        Assert.DoesNotContain("hidden", failure.Message);

        var ours = new Echo();
        Assert.Equal("called back", await connection.CallAsync(echo, "call_back", [ours], Values.AsText, Cancellation));
        await UntilAsync(() => ours.Releases == 1);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task Python_calls_us_whichever_end_decides(bool weDecide)
    {
        await using var tub = await Tub.StartAsync(identity: IdentityThat(weDecide, PythonCertificate), options: new() { KeepAlive = TimeSpan.FromMilliseconds(20) });
        using var python = await Python.ConnectAsync(tub.FurlOf("echo"));

        await python.RunAsync("(value := [None, True, -5, 2 ** 40, -2 ** 40, 1.5, chr(233), b'list', (pair := (1, 2)), pair, {1}, frozenset([2]), {b'a': b'z' * 100000}]) and 0");
        Assert.Equal("True", await python.RunAsync("remote.callRemote('echo', value=value).addCallback(lambda back: back == value)"));
        Assert.Equal("'AttributeError: There is no method nothing.'", await python.RunAsync("remote.callRemote('nothing')"));
        Assert.Equal("'Violation: Expected the argument value.'", await python.RunAsync("remote.callRemote('echo')"));
        Assert.Equal("'KeyError: The swissnum is not accepted.'", await python.RunAsync($"tub.getReference('{tub.FurlOf("wrong").Reveal()}')"));

        Assert.Equal(0, tub.Echo.Releases);
        await python.RunAsync("(remote := None)");
        await UntilAsync(() => tub.Echo.Releases == 1);
    }
}
