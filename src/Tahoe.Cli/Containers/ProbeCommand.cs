using System.CommandLine;
using System.Security.Cryptography;
using System.Text;
using Tahoe.Cli.Invocation;

namespace Tahoe.Cli.Containers;

/// <summary>For health checks and `helm test`, in an image that has no other HTTP client.</summary>
internal sealed class ProbeCommand : TahoeCommand
{
    // Far more than a cap holds by itself, so that servers take part.
    private const int FileBytes = 4096;

    private readonly Argument<string[]> urls;
    private readonly Option<string> gateway;
    private readonly Option<uint> wait;

    public ProbeCommand()
        : base("probe", "Succeed if every URL answers, and a gateway stores and returns a file.")
    {
        urls = Declare(new Argument<string[]>("URL") { Description = "Such as http://127.0.0.1:9456/readyz.", Arity = ArgumentArity.ZeroOrMore });
        gateway = Declare(new Option<string>("--gateway") { Description = "The gateway through which to store a file of 4 KiB.", HelpName = "URL" });
        wait = Declare(new Option<uint>("--wait") { Description = "How long to keep trying each.", HelpName = "SECONDS" });
    }

    protected override async Task<int> RunAsync(ParseResult line, CancellationToken stopping)
    {
        var (targets, limit) = (Array.ConvertAll(line.GetValue(urls) ?? [], Parse), TimeSpan.FromSeconds(line.GetValue(wait)));
        var upload = line.GetValue(gateway) is { } given ? Parse(given.TrimEnd('/') + "/uri") : null;
        if (targets is [] && upload is null)
        {
            throw new CommandException("Name a URL or a gateway.");
        }

        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false, AllowAutoRedirect = false }) { Timeout = TimeSpan.FromMinutes(1) };
        foreach (var target in targets)
        {
            await Patience.RepeatAsync(limit, () => SendAsync(http, new(HttpMethod.Get, target), stopping), stopping);
            Output(line).WriteLine($"{target.Authority} answers.");
        }

        if (upload is not null)
        {
            var (file, cap) = (RandomNumberGenerator.GetBytes(FileBytes), "");
            await Patience.RepeatAsync(limit, async () => cap = Encoding.ASCII.GetString(
                await SendAsync(http, new(HttpMethod.Put, upload) { Content = new ByteArrayContent(file) }, stopping)), stopping);
            var fetched = await SendAsync(http, new(HttpMethod.Get, $"{upload}/{Uri.EscapeDataString(cap.Trim())}"), stopping);
            Output(line).WriteLine(fetched.SequenceEqual(file) ? "A file was stored and fetched." : throw new CommandException("The file came back changed."));
        }

        return 0;
    }

    private static Uri Parse(string text) => Uri.TryCreate(text, UriKind.Absolute, out var url) && url.Scheme is "http" or "https"
        ? url
        : throw new CommandException("A URL starts with http:// or https://.");

    private static async Task<byte[]> SendAsync(HttpClient http, HttpRequestMessage request, CancellationToken stopping)
    {
        using (request)
        {
            try
            {
                using var response = await http.SendAsync(request, stopping);
                return response.IsSuccessStatusCode
                    ? await response.Content.ReadAsByteArrayAsync(stopping)
                    : throw new CommandException($"{request.RequestUri!.Authority} answered {(int)response.StatusCode}: {(await response.Content.ReadAsStringAsync(stopping)).Split('\n')[0]}");
            }
            catch (Exception error) when (error is HttpRequestException || (error is OperationCanceledException && !stopping.IsCancellationRequested))
            {
                throw new CommandException($"Cannot reach {request.RequestUri!.Authority}: {error.GetBaseException().Message}");
            }
        }
    }
}
