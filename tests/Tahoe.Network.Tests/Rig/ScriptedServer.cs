using System.Collections.Concurrent;
using System.Globalization;
using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using System.Text;
using Tahoe.Core.Addresses;
using Tahoe.Network.Connections;
using Tahoe.Network.HttpStorage;

namespace Tahoe.Network.Tests.Rig;

/// <summary>Answers each request with the next bytes of a script, to play a server that misbehaves.</summary>
internal sealed class ScriptedServer : IDisposable
{
    /// <summary>Ends a reply after which the connection closes.</summary>
    public const string HangUp = "<hang up>";

    private readonly TcpListener listener = new(IPAddress.Loopback, 0);
    private readonly ConcurrentQueue<string> script;

    /// <param name="replies">In Latin-1.</param>
    public ScriptedServer(TimeProvider clock, params string[] replies)
    {
        script = new(replies);
        listener.Start();
        Client = new(new(Certificate.Pin, new("127.0.0.1", ((IPEndPoint)listener.LocalEndpoint).Port), Swissnum.Create()), new TcpDialer(), clock);
        _ = AcceptAsync();
    }

    public ScriptedServer(params string[] replies)
        : this(TimeProvider.System, replies)
    {
    }

    public HttpStorageClient Client { get; }

    public ConcurrentQueue<(int Connection, List<string> Lines)> Requests { get; } = [];

    public static string Reply(int status, string headers, string body) => $"HTTP/1.1 {status} X\r\n{headers}Content-Length: {body.Length}\r\n\r\n{body}";

    public static string CborReply(byte[] body) => Reply(200, "Content-Type: application/cbor\r\n", Encoding.Latin1.GetString(body));

    public void Dispose()
    {
        Client.Dispose();
        listener.Dispose();
    }

    private async Task AcceptAsync()
    {
        for (var number = 0; ; number++)
        {
            _ = ServeAsync(await listener.AcceptSocketAsync(), number);
        }
    }

    private async Task ServeAsync(Socket socket, int number)
    {
        await using var tls = new SslStream(new NetworkStream(socket, ownsSocket: true));
        await tls.AuthenticateAsServerAsync(new SslServerAuthenticationOptions { ServerCertificateContext = Certificate.Context });
        using var reader = new StreamReader(tls, Encoding.Latin1);
        while (await reader.ReadLineAsync() is { } first)
        {
            List<string> lines = [first];
            while (await reader.ReadLineAsync() is { Length: > 0 } line)
            {
                lines.Add(line);
            }

            if (lines.Find(line => line.StartsWith("Content-Length", StringComparison.Ordinal))?.Split(' ') is [_, not "0" and var length])
            {
                await reader.ReadBlockAsync(new char[int.Parse(length, CultureInfo.InvariantCulture)]);
            }

            Requests.Enqueue((number, lines));
            var reply = script.TryDequeue(out var next) ? next : HangUp;
            await tls.WriteAsync(Encoding.Latin1.GetBytes(reply.Replace(HangUp, "", StringComparison.Ordinal)));
            if (reply.EndsWith(HangUp, StringComparison.Ordinal))
            {
                return;
            }
        }
    }
}
