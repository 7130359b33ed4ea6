using System.Net.Http.Headers;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text;
using System.Text.Json.Nodes;
using Tahoe.Cli.Invocation;

namespace Tahoe.Cli.Containers;

/// <summary>A Secret of the cluster that this pod runs in. It needs one permission: to patch that Secret.</summary>
internal sealed class KubernetesSecret
{
    private static readonly TimeSpan RetryAfter = TimeSpan.FromSeconds(3);
    private static readonly TimeSpan RenewAfter = TimeSpan.FromMinutes(1);
    private static readonly TimeSpan RequestLimit = TimeSpan.FromSeconds(30);

    private readonly string name, credentials;
    private readonly Uri address;
    private readonly TimeProvider clock;

    /// <param name="name">NAMESPACE/NAME.</param>
    /// <param name="credentials">The directory of the service account's token and ca.crt.</param>
    public KubernetesSecret(string name, string credentials, TimeProvider clock)
    {
        (this.name, this.credentials, this.clock) = (name, credentials, clock);
        var path = name.Split('/') is [[_, ..] space, [_, ..] secret]
            ? $"api/v1/namespaces/{Uri.EscapeDataString(space)}/secrets/{Uri.EscapeDataString(secret)}"
            : throw new CommandException("--publish-secret takes NAMESPACE/NAME.");
        address = Environment.GetEnvironmentVariable("KUBERNETES_SERVICE_HOST") is [_, ..] host
            && ushort.TryParse(Environment.GetEnvironmentVariable("KUBERNETES_SERVICE_PORT"), out var port)
            ? new UriBuilder(Uri.UriSchemeHttps, host, port, path, "?fieldManager=tahoe").Uri
            : throw new CommandException("--publish-secret works only in a pod: KUBERNETES_SERVICE_HOST and KUBERNETES_SERVICE_PORT are not set.");
    }

    /// <summary>Sets a key again and again, since a deployment tool may replace the Secret with the chart's empty one. Ends only by cancellation.</summary>
    public async Task KeepAsync(string key, string value, CancellationToken stopping)
    {
        var patch = new JsonObject { ["data"] = new JsonObject { [key] = Convert.ToBase64String(Encoding.UTF8.GetBytes(value)) } }.ToJsonString();
        string? reported = null;
        while (true)
        {
            var problem = await PatchAsync(patch, stopping);
            if (problem is not null && problem != reported)
            {
                await Console.Error.WriteLineAsync($"tahoe: Cannot write the Secret {name}, and will keep trying: {problem}");
            }

            reported = problem;
            await Task.Delay(problem is null ? RenewAfter : RetryAfter, clock, stopping);
        }
    }

    /// <returns>What went wrong, or null.</returns>
    private async Task<string?> PatchAsync(string patch, CancellationToken stopping)
    {
        try
        {
            // Both files are read each time, because the kubelet rotates them.
            var trust = new X509ChainPolicy { TrustMode = X509ChainTrustMode.CustomRootTrust, RevocationMode = X509RevocationMode.NoCheck };
            trust.CustomTrustStore.ImportFromPemFile(Path.Join(credentials, "ca.crt"));
            var token = await File.ReadAllTextAsync(Path.Join(credentials, "token"), stopping);

            using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false, AllowAutoRedirect = false, SslOptions = { CertificateChainPolicy = trust } });
            (http.Timeout, http.DefaultRequestHeaders.Authorization) = (RequestLimit, new("Bearer", token.Trim()));
            using var body = new StringContent(patch, new MediaTypeHeaderValue("application/merge-patch+json"));
            using var response = await http.PatchAsync(address, body, stopping);

            // The reply's body may repeat the value.
            return response.IsSuccessStatusCode ? null : $"the API server answered {(int)response.StatusCode} {response.ReasonPhrase}.";
        }
        catch (Exception error) when (error is HttpRequestException or IOException or UnauthorizedAccessException or CryptographicException
            || (error is OperationCanceledException && !stopping.IsCancellationRequested))
        {
            return error.GetBaseException().Message;
        }
    }
}
