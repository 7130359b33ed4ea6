using System.Text;

namespace Tahoe.Grid.Tests.Services;

[Collection(typeof(Served))]
public sealed class KeyGeneratorTests(ServedGrid grid)
{
    [Fact]
    public async Task A_gateway_takes_keys_from_the_generator_and_makes_its_own_without_it()
    {
        var (caps, served) = (new List<string>(), await ServedAsync());
        await Wait.UntilAsync("the generator to serve a key", async () =>
        {
            caps.Add(await CreateAsync());
            return await ServedAsync() > served;
        });

        Assert.Contains("keys_served", Encoding.UTF8.GetString(await grid.Generator.FetchAsync(HttpMethod.Get, "/")));
        var furl = grid.Generator.Read("key_generator.furl");
        await grid.Generator.StopAsync(Signal.Kill);

        // More than the gateway keeps ready.
        for (var count = 0; count < 6; count++)
        {
            caps.Add(await CreateAsync());
        }

        await grid.Client.Process.PrintsAsync("this node makes its own keys");
        Assert.Distinct(caps);
        Assert.Equal("contents", Encoding.ASCII.GetString(await grid.Client.GetAsync(caps[^1])));
        Assert.Equal(furl, (await grid.Generator.StartAsync()).Read("key_generator.furl"));
    }

    private Task<string> CreateAsync() => grid.Client.PutAsync("contents"u8.ToArray(), "?format=sdmf");

    private async Task<double> ServedAsync() => (await grid.Generator.MetricsAsync())["tahoe_key_generator_keys_total"];
}
