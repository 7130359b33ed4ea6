using System.Net.Sockets;
using System.Text;

namespace Tahoe.Grid.Tests.Nodes;

public sealed class SpoolTests : GridTest
{
    [Fact]
    public async Task A_kill_during_an_upload_leaves_no_plaintext()
    {
        var phrase = "the only copy of a private sentence;"u8.ToArray();
        var servers = await Grid.StartServersAsync(1);
        var client = (await Grid.CreateClientAsync()).UseServers(servers);
        client.Environment["TMPDIR"] = Directory.CreateDirectory(Grid.PathOf("system-tmp")).FullName;
        await (await client.StartAsync()).ConnectedAsync(1);

        // Far more than socket buffers hold, so the gateway has taken most of it when the last write returns.
        using var connection = new TcpClient("127.0.0.1", client.WebAddress.Port);
        var stream = connection.GetStream();
        await stream.WriteAsync(Encoding.ASCII.GetBytes("PUT /uri HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: 1000000000\r\n\r\n"), Wait.Cancellation);
        var piece = Enumerable.Repeat(phrase, 30_000).SelectMany(bytes => bytes).ToArray();
        for (var count = 0; count < 64; count++)
        {
            await stream.WriteAsync(piece, Wait.Cancellation);
        }

        await client.StopAsync(Signal.Kill);
        await servers[0].StopAsync(Signal.Kill);

        // The runtime's diagnostic pipes are empty, and reading one would block.
        var files = new DirectoryInfo(Grid.Root).GetFiles("*", SearchOption.AllDirectories).Where(file => file.Length > 0);
        Assert.DoesNotContain(files, file => File.ReadAllBytes(file.FullName).AsSpan().IndexOf(phrase) >= 0);
        await client.StartAsync();
        Assert.Empty(Directory.GetFileSystemEntries(client.PathOf("tmp")));
    }
}
