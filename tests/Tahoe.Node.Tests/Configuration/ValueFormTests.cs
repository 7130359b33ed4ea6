using System.Net;
using Tahoe.Node.Configuration;

namespace Tahoe.Node.Tests.Configuration;

public sealed class ValueFormTests
{
    [Theory]
    [InlineData("100MB", 100_000_000)]
    [InlineData("100M", 100_000_000)]
    [InlineData("100000kb", 100_000_000)]
    [InlineData("100000000B", 100_000_000)]
    [InlineData("1MiB", 1 << 20)]
    [InlineData("1024 Ki", 1 << 20)]
    [InlineData("1.5TiB", 3L << 39)]
    [InlineData("7EiB", 7L << 60)]
    [InlineData("0", 0)]
    public void Sizes(string text, long bytes) => Assert.Equal(bytes, Read(ValueForm.Size, text));

    [Theory]
    [InlineData("-1")]
    [InlineData("8EiB")]
    [InlineData("1,5G")]
    [InlineData("1.000G")]
    [InlineData("1.5")]
    [InlineData("G")]
    [InlineData("1e9")]
    [InlineData("99999999999999999999999999999999E")]
    public void Bad_sizes(string text) => Assert.Throws<NodeException>(() => Read(ValueForm.Size, text));

    [Theory]
    [InlineData("7days", 7 * 86400)]
    [InlineData("31day", 31 * 86400)]
    [InlineData("2mo", 62 * 86400)]
    [InlineData("3 Months", 93 * 86400)]
    [InlineData("2years", 730 * 86400)]
    [InlineData("90s", 90)]
    [InlineData("5 minutes", 300)]
    public void Durations(string text, int seconds) => Assert.Equal(TimeSpan.FromSeconds(seconds), Read(ValueForm.Duration, text));

    [Theory]
    [InlineData("60")]
    [InlineData("2m")]
    [InlineData("5ms")]
    [InlineData("-1 day")]
    [InlineData("999999999 years")]
    public void Bad_durations(string text) => Assert.Throws<NodeException>(() => Read(ValueForm.Duration, text));

    [Fact]
    public void A_date_is_midnight_UTC_and_has_one_spelling()
    {
        Assert.Equal(1232064000, Read(ValueForm.Date, "2009-01-16").ToUnixTimeSeconds());
        Assert.Throws<NodeException>(() => Read(ValueForm.Date, "01/02/2009"));
    }

    [Theory]
    [InlineData("3456", "0.0.0.0:3456")]
    [InlineData("3456:interface=127.0.0.1", "127.0.0.1:3456")]
    [InlineData("tcp:3456:interface=localhost:backlog=5", "127.0.0.1:3456")]
    [InlineData("tcp:interface=10.0.0.1:port=80", "10.0.0.1:80")]
    [InlineData("tcp6:3456", "[::]:3456")]
    [InlineData(@"tcp6:3456:interface=\:\:1", "[::1]:3456")]
    public void Endpoints(string text, string expected) => Assert.Equal(IPEndPoint.Parse(expected), ListenEndpoint.Parse(text));

    [Theory]
    [InlineData("tcp")]
    [InlineData("tcp:65536")]
    [InlineData("tcp:127.0.0.1:3456")]
    [InlineData("127.0.0.1:3456")]
    [InlineData("tcp:3456:127.0.0.1")]
    [InlineData("tcp:3456:interfce=127.0.0.1")]
    [InlineData("tcp:3456:interface=127.0")]
    [InlineData("listen:tor")]
    public void A_doubtful_endpoint_never_listens_everywhere(string text) =>
        Assert.Throws<NodeException>(() => Read(new ValueForm<IPEndPoint>("", ListenEndpoint.Parse), text));

    private static T Read<T>(ValueForm<T> form, string text) => new Setting<T>("a", "b", form, default!).Read(new("a", "b", text, "test"));
}
