using System.Net.Sockets;
using System.Text.Json;
using Tahoe.Core;

namespace Tahoe.Cli.Gateway;

/// <summary>Speaks to a gateway's web API. Bodies stream in both directions.</summary>
internal sealed class GatewayClient(Lazy<Uri> address) : IDisposable
{
    /// <summary>How many files a command moves at once.</summary>
    public const int Transfers = 8;

    private const int MaxErrorChars = 4096;

    // A link's metadata may be nested as deeply as its writer liked.
    private const int MaxJsonDepth = 2048;

    // Requests carry caps, so they go to the gateway alone: no proxy, and no redirect.
    private readonly HttpMessageInvoker http = new(new SocketsHttpHandler
    {
        UseProxy = false,
        UseCookies = false,
        AllowAutoRedirect = false,
        ConnectCallback = Connect,
        ConnectTimeout = TimeSpan.FromSeconds(30),
        PooledConnectionIdleTimeout = TimeSpan.FromSeconds(30),
        ResponseDrainTimeout = TimeSpan.Zero,
        ActivityHeadersPropagator = null,
    });

    public GatewayClient(Uri address)
        : this(new Lazy<Uri>(address))
    {
    }

    public Uri Address => address.Value;

    // The main thread has nothing else to do, and compiling the framework's asynchronous path would take longer than a short command.
    private static bool MayBlock => !Thread.CurrentThread.IsThreadPoolThread;

    public static JsonElement Parse(string json) => JsonElement.Parse(json, new() { MaxDepth = MaxJsonDepth });

    /// <summary>Like <see cref="SendAsync"/>, for an answer that is read whole.</summary>
    public async Task<string> TextAsync(HttpMethod method, string target, HttpContent? body, string failure, CancellationToken cancellation)
    {
        using var response = await SendAsync(method, target, body, failure, cancellation);
        using var reader = new StreamReader(response.Content.ReadAsStream(cancellation));
        if (!MayBlock)
        {
            return await reader.ReadToEndAsync(cancellation);
        }

        try
        {
            using var interrupt = cancellation.Register(response.Dispose);
            return reader.ReadToEnd();
        }
        catch (Exception) when (cancellation.IsCancellationRequested)
        {
            throw new OperationCanceledException(cancellation);
        }
    }

    /// <summary>Like <see cref="SendAsync"/>, for an answer that is a cap.</summary>
    public async Task<string> CapAsync(HttpMethod method, string target, HttpContent? body, string failure, CancellationToken cancellation) =>
        (await TextAsync(method, target, body, failure, cancellation)).Trim() is var cap && RemotePath.StartsWithCap(cap)
            ? cap
            : throw new GatewayException($"{failure}: the server at {Address.Authority} did not answer with a cap.");

    public async Task<JsonElement> JsonAsync(HttpMethod method, string target, string failure, CancellationToken cancellation) =>
        Parse(await TextAsync(method, target, body: null, failure, cancellation));

    /// <param name="target">The escaped path and query, without a leading slash.</param>
    /// <param name="failure">Starts the message if the gateway refuses.</param>
    /// <returns>A successful response whose body is still to be read.</returns>
    public async Task<HttpResponseMessage> SendAsync(HttpMethod method, string target, HttpContent? body, string failure, CancellationToken cancellation)
    {
        // A child may be called "..", which must not be resolved away.
        var url = new Uri(Address.AbsoluteUri + target, new UriCreationOptions { DangerousDisablePathAndQueryCanonicalization = true });
        using var request = new HttpRequestMessage(method, url) { Content = body };
        request.Headers.TryAddWithoutValidation("Accept", "text/plain, application/octet-stream");
        request.Headers.TryAddWithoutValidation("User-Agent", Product.FullVersion);

        HttpResponseMessage response;
        try
        {
            // A read of standard input cannot be cancelled, only abandoned.
            response = body is null && MayBlock ? http.Send(request, cancellation) : await http.SendAsync(request, cancellation).WaitAsync(cancellation);
        }
        catch (Exception error) when (error is HttpRequestException or OperationCanceledException && !cancellation.IsCancellationRequested)
        {
            var cause = error.GetBaseException().Message.TrimEnd('.');
            throw new GatewayException(error is HttpRequestException { HttpRequestError: not HttpRequestError.ConnectionError }
                ? $"The request to the gateway at {Address.Authority} broke off: {cause}."
                : $"Cannot reach the gateway at {Address.Authority}: {cause}. Is 'tahoe run' running?");
        }

        if (response.IsSuccessStatusCode)
        {
            return response;
        }

        using (response)
        {
            using var reader = new StreamReader(await response.Content.ReadAsStreamAsync(cancellation));
            var explanation = new char[MaxErrorChars];
            var length = await reader.ReadBlockAsync(explanation, cancellation);
            throw new GatewayException($"{failure}: {StatusLine(response)}\n{explanation.AsSpan(0, length).Trim()}", response.StatusCode);
        }
    }

    public static string StatusLine(HttpResponseMessage response) => $"{(int)response.StatusCode} {response.ReasonPhrase}";

    public void Dispose() => http.Dispose();

    // It blocks for the same reason as MayBlock.
    private static ValueTask<Stream> Connect(SocketsHttpConnectionContext context, CancellationToken cancellation)
    {
        var socket = new Socket(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
        try
        {
            using var interrupt = cancellation.Register(socket.Dispose);
            socket.Connect(context.DnsEndPoint.Host, context.DnsEndPoint.Port);
            return new(new NetworkStream(socket, ownsSocket: true));
        }
        catch
        {
            socket.Dispose();
            cancellation.ThrowIfCancellationRequested();
            throw;
        }
    }
}
