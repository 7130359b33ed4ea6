using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text.Json.Nodes;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Logging.Abstractions;
using Tahoe.Network.Listening;

namespace Tahoe.Grid.Tests.Deployment;

/// <summary>The one call of the Kubernetes API that the chart uses, under the chart's own Roles. A token is its account's name.</summary>
internal sealed class SecretsApi(Func<List<JsonNode>> objects, Action<string, JsonObject> patch) : IAsyncDisposable
{
    private WebApplication? host;

    public int Port { get; } = Ports.Next();

    public string Authority { get; private set; } = "";

    public async Task StartAsync()
    {
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var request = new CertificateRequest("CN=kubernetes", key, HashAlgorithmName.SHA256);
        var names = new SubjectAlternativeNameBuilder();
        names.AddIpAddress(IPAddress.Loopback);
        request.CertificateExtensions.Add(names.Build());
        var certificate = request.CreateSelfSigned(DateTimeOffset.UtcNow.AddDays(-1), DateTimeOffset.UtcNow.AddDays(1));
        Authority = certificate.ExportCertificatePem();

        var builder = KestrelHost.CreateBuilder(NullLoggerFactory.Instance);
        builder.WebHost.ConfigureKestrel(kestrel => kestrel.Listen(IPAddress.Loopback, Port, listen => listen.UseHttps(certificate)));
        host = builder.Build();
        host.Run(async context => context.Response.StatusCode = await AnswerAsync(context.Request));
        await host.StartAsync(Wait.Cancellation);
    }

    public ValueTask DisposeAsync() => host is null ? ValueTask.CompletedTask : KestrelHost.StopAsync(host);

    private async Task<int> AnswerAsync(HttpRequest request)
    {
        if (request.Path.Value!.Split('/') is not ["", "api", "v1", "namespaces", "grid", "secrets", var name])
        {
            return StatusCodes.Status404NotFound;
        }

        var allowed = objects().OfKind("RoleBinding")
            .Where(binding => request.Headers.Authorization == $"Bearer {binding.Text("subjects/0/name")}")
            .SelectMany(binding => objects().Named("Role", binding.Text("roleRef/name")).Items("rules"))
            .Any(rule => rule.Words("resources").Contains("secrets") && rule.Words("resourceNames").Contains(name)
                && rule.Words("verbs").Contains(request.Method.ToLowerInvariant()));
        if (!allowed || request.ContentType != "application/merge-patch+json")
        {
            return allowed ? StatusCodes.Status415UnsupportedMediaType : StatusCodes.Status403Forbidden;
        }

        patch(name, (await JsonNode.ParseAsync(request.Body))!["data"]!.AsObject());
        return StatusCodes.Status200OK;
    }
}
