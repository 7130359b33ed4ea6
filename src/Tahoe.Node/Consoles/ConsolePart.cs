using System.Security.Cryptography;
using System.Text;
using Microsoft.AspNetCore.Http;
using Tahoe.Core.Accounts;
using Tahoe.Core.Shares;
using Tahoe.Core.Text;
using Tahoe.Node.Directories;
using Tahoe.Node.Running;
using Tahoe.Web;
using Tahoe.Web.Errors;
using Tahoe.Web.Pages;
using Tahoe.Web.Requests;

namespace Tahoe.Node.Consoles;

/// <summary>Serves the operator's console on web.port, under the secret address in private/control.url.</summary>
internal sealed class ConsolePart(NodeContext node, Site open, string secret)
{
    private const string Segment = "control";
    private const int SecretBytes = 20;

    private string Root => $"/{Segment}/{secret}/";

    private IReadOnlyList<IConsoleSection> Sections => field ??= node.Find<IAccountAdmin>() is { } admin
        ? [new AccountsSection(admin), new InvitationsSection(admin), new BlacklistSection(node.Directory)]
        : [new BlacklistSection(node.Directory)];

    public static Task AddAsync(NodeContext node, CancellationToken cancellation)
    {
        if (node.Find<WebApi>() is { } api)
        {
            // The secret outlasts a restart and a change of port. Deleting the file replaces it.
            var secret = node.Directory.Read(NodeDirectory.ControlUrlFile)?.Split('/') is [.., Segment, var kept, ""] && Base32.TryDecodeExactly(kept, new byte[SecretBytes])
                ? kept
                : Base32.Encode(RandomNumberGenerator.GetBytes(SecretBytes));
            var part = new ConsolePart(node, api.Site, secret);
            api.Map(Segment, part.HandleAsync);
            node.AfterListening(_ => part.WriteAddressAsync());
        }

        return Task.CompletedTask;
    }

    /// <summary>A browser says where a form was. A client that is no browser says nothing, and acts for no other site.</summary>
    private static bool IsFromElsewhere(WebRequest request) => request.Headers["Sec-Fetch-Site"] is [var site]
        ? site != "same-origin"
        : request.Headers.Origin is [var origin] && origin?.Split("://")[^1] != request.Headers.Host;

    private Task WriteAddressAsync()
    {
        node.Directory.Write(NodeDirectory.ControlUrlFile, node.Directory.Read(NodeDirectory.WebUrlFile)!.TrimEnd('/') + Root);
        return Task.CompletedTask;
    }

    private async Task HandleAsync(WebRequest request)
    {
        if (request.Path is not [_, var given, .. var rest] || !CryptographicOperations.FixedTimeEquals(Encoding.UTF8.GetBytes(given), Encoding.UTF8.GetBytes(secret)))
        {
            throw WebError.NotFound();
        }

        request.RequireMethod("GET", "HEAD", "POST");
        if (request.Method == "POST" && IsFromElsewhere(request))
        {
            throw new WebError(StatusCodes.Status403Forbidden, "The console takes forms only from its own pages.");
        }

        // The origin alone gives nothing away, and with no-referrer a browser would call a form's origin "null".
        request.Response.Headers["Referrer-Policy"] = "strict-origin";
        request.Context.Features.Set(open with { Links = [.. Sections.Select(each => new SiteLink(each.Name, AddressOf(each))), new("Leave", "/")] });
        if (rest is [] or [""])
        {
            await request.Response.RedirectAsync(AddressOf(Sections[0]));
            return;
        }

        try
        {
            await UseAsync(request, Sections.FirstOrDefault(each => rest is [var name] && each.Name.Equals(name, StringComparison.OrdinalIgnoreCase)) ?? throw WebError.NotFound());
        }
        catch (StorageServerException error)
        {
            throw new WebError(StatusCodes.Status503ServiceUnavailable, $"The server's store failed: {error.Message}");
        }
    }

    private async Task UseAsync(WebRequest request, IConsoleSection section)
    {
        Outcome? outcome = null;
        try
        {
            if (request.Method == "POST" && (outcome = await section.ChangeAsync(request)) is null)
            {
                // So that loading the page again does not repeat the change.
                await request.Response.RedirectAsync(AddressOf(section), StatusCodes.Status303SeeOther);
                return;
            }
        }
        catch (Exception error) when (error is NodeException or AccountException or FormatException or WebError)
        {
            outcome = new(error.Message) { IsRefusal = true };
        }

        await request.Response.WritePageAsync(await section.ShowAsync(request, outcome), outcome is { IsRefusal: true } ? StatusCodes.Status400BadRequest : StatusCodes.Status200OK);
    }

    private string AddressOf(IConsoleSection section) => Root + section.Name.ToLowerInvariant();
}
