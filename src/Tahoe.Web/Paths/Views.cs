using System.Text.Json.Nodes;
using Tahoe.Client;
using Tahoe.Core.Caps;
using Tahoe.Web.Directories;
using Tahoe.Web.Errors;
using Tahoe.Web.Files;
using Tahoe.Web.Pages;
using Tahoe.Web.Requests;

namespace Tahoe.Web.Paths;

/// <summary>Everything that GET can ask about a file or directory.</summary>
internal sealed class Views(Gateway gateway, ErrorReplies errors)
{
    private readonly Downloads downloads = new(gateway);

    /// <param name="name">The download's name, where no link gives one.</param>
    public async Task SendAsync(WebRequest request, Place place, string? name = null)
    {
        var (response, cancellation) = (request.Response, request.Cancellation);
        if (TagOf(place, request.Verb) is { } tag && request.IsNotModified(tag))
        {
            return;
        }

        await ((place.Target.Cap, request.Verb) switch
        {
            (FileCap file, "") => downloads.SendAsync(request, file, name ?? place.Link?.Name, place.Link?.Metadata),
            (DirectoryCap directory, "") => BrowseAsync(request, directory),
            (DirectoryCap directory, "json") => ListAsync(request, directory),
            (_, "json") => ObjectJson.SendAsync(response, place, await SizeAsync(place, cancellation)),
            (_, "info") => DescribeAsync(request, place),
            (not null, "uri") => response.WriteTextAsync(place.Target.Text),
            (not null, "readonly-uri") => response.WriteTextAsync(place.Target.ReadText!),
            (DirectoryCap directory, "rename-form" or "move-form") => response.WritePageAsync(() => new RenamePage(directory, request.Arguments["name"] ?? "", request.Arguments["label"])),
            (null, _) => throw WebError.BadRequest(place.Cap is null
                ? "GET unknown URI type: only t=info and t=json work on a cap of a kind that this gateway does not know."
                : "A verify cap cannot read. It takes t=check, t=info and t=json."),
            _ => throw WebError.BadRequest($"GET {(place.Cap is FileCap ? "file" : "directory")}: bad t={request.Verb}"),
        });
    }

    // A file's JSON includes its link's metadata, which can change, and a download has a tag for each of its encodings.
    private static string? TagOf(Place place, string verb) => (place.Target.Cap, verb) switch
    {
        (DirectoryCap { File: ChkCap } directory, "" or "json" or "uri" or "readonly-uri") => $"DIR:{directory.Index}-{verb}",
        (ChkCap, "json") when place.Parent is { IsMutable: true } => null,
        (ChkCap file, "json" or "uri" or "readonly-uri") => $"{file.Index}-{verb}",
        _ => null,
    };

    private async Task BrowseAsync(WebRequest request, DirectoryCap directory)
    {
        var listing = new Listing(await gateway.ListAsync(directory, request.Cancellation), request, gateway.Prohibition);
        await request.Response.WritePageAsync(() => new DirectoryPage(listing));
    }

    private async Task DescribeAsync(WebRequest request, Place place)
    {
        var size = await SizeAsync(place, request.Cancellation);
        await request.Response.WritePageAsync(() => new InfoPage(place, size, place.Link?.Name ?? request.Arguments["label"]));
    }

    private async Task ListAsync(WebRequest request, DirectoryCap directory)
    {
        try
        {
            await gateway.Listings.SendAsync(request.Response, await gateway.ListAsync(directory, request.Cancellation));
        }
        catch (GridException error)
        {
            // The one error that Python Tahoe gives as JSON.
            var (status, text) = errors.Describe(error);
            request.Response.Headers.ETag = default;
            await request.Response.WriteTextAsync(new JsonObject { ["error"] = text }.ToJsonString(), status);
        }
    }

    /// <summary>An object that is lost can still be described, and its page is where the check form is.</summary>
    private async Task<long?> SizeAsync(Place place, CancellationToken cancellation)
    {
        try
        {
            return place.Target.Cap is (DirectoryCap or FileCap) and var cap
                ? await ReadableFile.UseAsync(gateway.Client, cap as FileCap ?? ((DirectoryCap)cap).File, _ => Task.CompletedTask, cancellation)
                : null;
        }
        catch (GridException)
        {
            return null;
        }
    }
}
