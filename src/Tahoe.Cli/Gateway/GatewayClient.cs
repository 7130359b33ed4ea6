using Tahoe.Cli.Invocation;
using Tahoe.Core;

namespace Tahoe.Cli.Gateway;

/// <summary>Speaks to a gateway's web API. Bodies stream in both directions.</summary>
internal sealed class GatewayClient(Uri address) : IDisposable
{
    private const int MaxErrorChars = 4096;

    // Requests carry caps, so they go to the gateway alone: no proxy, and no redirect.
    private readonly HttpMessageInvoker http = new(new SocketsHttpHandler
    {
        UseProxy = false,
        UseCookies = false,
        AllowAutoRedirect = false,
        ConnectTimeout = TimeSpan.FromSeconds(30),
        ActivityHeadersPropagator = null,
    });

    /// <param name="target">The escaped path and query, without a leading slash.</param>
    /// <param name="failure">Starts the message if the gateway refuses.</param>
    /// <returns>A successful response whose body is still to be read.</returns>
    public async Task<HttpResponseMessage> SendAsync(HttpMethod method, string target, HttpContent? body, string failure, CancellationToken cancellation)
    {
        // A child may be called "..", which must not be resolved away.
        var url = new Uri(address.AbsoluteUri + target, new UriCreationOptions { DangerousDisablePathAndQueryCanonicalization = true });
        using var request = new HttpRequestMessage(method, url) { Content = body };
        request.Headers.TryAddWithoutValidation("Accept", "text/plain, application/octet-stream");
        request.Headers.TryAddWithoutValidation("User-Agent", Product.FullVersion);

        HttpResponseMessage response;
        try
        {
            // A read of standard input cannot be cancelled, only abandoned.
            response = await http.SendAsync(request, cancellation).WaitAsync(cancellation);
        }
        catch (Exception error) when (error is HttpRequestException or OperationCanceledException && !cancellation.IsCancellationRequested)
        {
            var cause = error.GetBaseException().Message.TrimEnd('.');
            throw new CommandException(error is HttpRequestException { HttpRequestError: not HttpRequestError.ConnectionError }
                ? $"The request to the gateway at {address.Authority} broke off: {cause}."
                : $"Cannot reach the gateway at {address.Authority}: {cause}. Is 'tahoe run' running?");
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
            throw new CommandException($"{failure}: {StatusLine(response)}\n{explanation.AsSpan(0, length).Trim()}");
        }
    }

    public static string StatusLine(HttpResponseMessage response) => $"{(int)response.StatusCode} {response.ReasonPhrase}";

    public void Dispose() => http.Dispose();
}
