using System.Net;
using Microsoft.Extensions.Logging.Abstractions;
using Tahoe.Core.Addresses;
using Tahoe.Core.Helping;
using Tahoe.Network.Helping;
using Tahoe.Network.Identity;
using Tahoe.Network.Listening;

namespace Tahoe.Grid.Tests.Services;

[Collection(typeof(Served))]
public sealed class HelperTests(ServedGrid grid)
{
    private const int Size = 3_000_000;
    private const string FurlVariable = "TAHOE__CLIENT__HELPER_FURL";
    private const string OutageLine = "The upload helper is down";

    private long Sent => grid.ToHelper.Sent + grid.ToServer.Sent;

    [Fact]
    public async Task The_client_sends_the_file_once_and_gets_the_cap_that_it_would_without_a_helper()
    {
        var (data, before) = (grid.NewFile(Size), Sent);
        var cap = await grid.Client.PutAsync(data);
        Assert.InRange(Sent - before, Size, 1.05 * Size);
        Assert.Equal(6, grid.Server.ShareFiles().Count(file => file.Contains($"{Core.Caps.Cap.Parse(cap).Index}")));
        Assert.Equal(data, await grid.Client.GetAsync(cap));

        (before, var present) = (Sent, await grid.HelperFigureAsync("upload_already_present"));
        Assert.Equal(cap, await grid.Client.PutAsync(data));
        Assert.InRange(Sent - before, 0, 0.05 * Size);
        Assert.Equal(present + 1, await grid.HelperFigureAsync("upload_already_present"));

        await grid.StartClientAsync((FurlVariable, "None"));
        Assert.Equal(cap, await grid.Client.PutAsync(data));
        await SendsDirectlyAsync(Size);
        await grid.StartClientAsync();
    }

    [Fact]
    public async Task An_upload_resumes_after_the_client_is_killed()
    {
        var (data, fetched, resumes) = (grid.NewFile(Size), await grid.HelperFigureAsync("fetched_bytes"), await grid.HelperFigureAsync("resumes"));
        var (first, _) = await StallHalfwayAsync(data);

        await grid.Client.StopAsync(Signal.Kill);
        await Assert.ThrowsAsync<HttpRequestException>(() => first);
        grid.ToHelper.Release();
        await grid.StartClientAsync();
        var cap = await grid.Client.PutAsync(data);

        Assert.Equal((fetched + Size, resumes + 1), (await grid.HelperFigureAsync("fetched_bytes"), await grid.HelperFigureAsync("resumes")));
        Assert.Equal(data, await grid.Client.GetAsync(cap));
    }

    [Fact]
    public async Task An_upload_resumes_after_the_helper_is_killed()
    {
        var (data, direct) = (grid.NewFile(Size), grid.ToServer.Sent);
        var (upload, spooled) = await StallHalfwayAsync(data);

        await grid.Helper.StopAsync(Signal.Kill);
        var held = new FileInfo(spooled).Length;
        await grid.Helper.StartAsync();
        await grid.HelperReadyAsync();
        grid.ToHelper.Release();
        var cap = await upload;

        Assert.Equal((Size - held, 1), (await grid.HelperFigureAsync("fetched_bytes"), await grid.HelperFigureAsync("resumes")));
        Assert.InRange(grid.ToServer.Sent - direct, 0, 0.05 * Size);
        Assert.Equal(data, await grid.Client.GetAsync(cap));
        Assert.False(File.Exists(spooled));
    }

    [Fact]
    public async Task A_helper_that_dies_for_good_costs_one_log_line_and_is_used_again_when_it_returns()
    {
        await grid.StartClientAsync(("TAHOE__CLIENT__HELPER_WAIT", "1s"));
        var data = grid.NewFile(Size);
        var (upload, _) = await StallHalfwayAsync(data);

        await grid.Helper.StopAsync(Signal.Kill);
        grid.ToHelper.Release();
        Assert.Equal(data, await grid.Client.GetAsync(await upload));
        await SendsDirectlyAsync(1000);
        await grid.Client.Process.PrintsAsync(OutageLine);
        Assert.Single(grid.Client.Process.Errors.Split('\n'), line => line.Contains(OutageLine));

        await grid.Helper.StartAsync();
        await grid.HelperReadyAsync();
        await Wait.UntilAsync("the helper to be used again", async () => await grid.Client.PutAsync(grid.NewFile(100)) != "" && await grid.HelperFigureAsync("encoded_bytes") > 0);
        await grid.StartClientAsync();
    }

    [Fact]
    public async Task A_file_that_the_spool_cannot_hold_goes_directly()
    {
        await SendsDirectlyAsync(5_000_001);
        await grid.Client.Process.PrintsAsync("its spool has no room for 5000001 bytes");
    }

    [Fact]
    public async Task A_wrong_swissnum_or_a_helper_that_only_claims_success_loses_nothing()
    {
        await grid.StartClientAsync((FurlVariable, grid.Helper.Read("private/helper.furl") + "x"));
        await SendsDirectlyAsync(1000);
        await grid.Client.Process.PrintsAsync("it does not accept the FURL's swissnum");

        var (identity, swissnum) = (NodeCertificate.FromPem(grid.Helper.Read("private/node.pem")), Swissnum.Create());
        await using var liar = await TubListener.StartAsync(
            new(identity, [new(IPAddress.Loopback, 0)]) { Services = [HelperService.Create(new Liar(), swissnum, TimeProvider.System)] }, TimeProvider.System, NullLoggerFactory.Instance, Wait.Cancellation);
        await grid.StartClientAsync((FurlVariable, new Furl(identity.TubId, [ConnectionHint.Tcp("127.0.0.1", liar.Endpoints[0].Port)], swissnum).Reveal()));
        await SendsDirectlyAsync(1000);
        await grid.Client.Process.PrintsAsync("it reports success, but the servers show too few good shares");
        await grid.StartClientAsync();
    }

    [Fact]
    public async Task A_Python_helper_costs_one_log_line_and_a_Python_client_does_without_ours()
    {
        var peer = TahoeProgram.Peer;
        await using var python = await grid.Grid.CreateAsync("node", _ => [.. TestGrid.Listening(), "--helper", "--no-storage", $"--webport={Ports.Endpoint(Ports.Next())}"], peer);
        await using var pythonClient = (await grid.Grid.CreateClientAsync(program: peer)).UseServers(grid.Server);
        pythonClient.Write("tahoe.cfg", pythonClient.Read("tahoe.cfg").Replace("helper.furl =", $"helper.furl = {grid.ToHelper.Divert(grid.Helper.Read("private/helper.furl"))}"));
        var (heard, requests) = (grid.ToHelper.Sent, await grid.HelperFigureAsync("upload_requests"));
        await Task.WhenAll(python.StartAsync(), pythonClient.StartAsync());

        await Wait.UntilAsync("Python's client to try the helper", () => grid.ToHelper.Sent > heard);
        var data = grid.NewFile(100_000);
        Assert.Equal(data, await grid.Client.GetAsync(await (await pythonClient.ConnectedAsync(1)).PutAsync(data)));
        Assert.Equal(requests, await grid.HelperFigureAsync("upload_requests"));

        await grid.StartClientAsync((FurlVariable, python.Read("private/helper.furl")));
        await SendsDirectlyAsync(1000);
        await SendsDirectlyAsync(1000);
        await grid.Client.Process.PrintsAsync(OutageLine);
        Assert.Single(grid.Client.Process.Errors.Split('\n'), line => line.Contains("helper"));
        await grid.StartClientAsync();
    }

    private async Task SendsDirectlyAsync(int size)
    {
        var (data, before) = (grid.NewFile(size), grid.ToServer.Sent);
        var cap = await grid.Client.PutAsync(data);
        Assert.True(grid.ToServer.Sent - before >= 3L * size);
        Assert.Equal(data, await grid.Client.GetAsync(cap));
    }

    private async Task<(Task<string> Upload, string Spooled)> StallHalfwayAsync(byte[] data)
    {
        string[] Files() => Directory.GetFiles(grid.Helper.PathOf("helper/CHK_incoming"));
        var earlier = Files();
        grid.ToHelper.StallAfter(Size / 2);
        var upload = grid.Client.PutAsync(data);
        await Wait.UntilAsync("a third of the file to arrive", () => Files().Except(earlier).Any(file => new FileInfo(file).Length > Size / 3));
        return (upload, Files().Except(earlier).Single());
    }

    private sealed class Liar : IUploadHelper
    {
        public bool IsWorthAsking => true;

        public async Task UploadAsync(HelpedFile file, CiphertextSupply supply, Action advanced, CancellationToken cancellation) =>
            await supply(new(0, []), cancellation).CountAsync(cancellation);
    }
}
