using System.Buffers;
using System.Runtime.CompilerServices;
using System.Text.Json;
using Microsoft.AspNetCore.Http;
using Tahoe.Client.Directories;
using Tahoe.Core.Caps;
using Tahoe.Web.Files;
using Tahoe.Web.Paths;
using Tahoe.Web.Requests;

namespace Tahoe.Web.Directories;

/// <summary>The replies to <c>t=json</c>: a kind, and an object of details.</summary>
internal static class ObjectJson
{
    private const int MaxRememberedTable = 2 << 20, FlushBytes = 192 * 1024;

    // The listing of so much of a table stays off the large-object heap, where it would bring on a full collection.
    private const int PartBytes = 30 * 1024;

    private static readonly ReadOnlyMemory<byte> Comma = ","u8.ToArray();

    // A listing lasts as long as the client keeps that version of the directory, so one that has not changed is not derived again.
    private static readonly ConditionalWeakTable<DirectoryTable, Task<ReadOnlyMemory<byte>[]>> Listings = new();

    private static readonly JsonEncodedText
        Mutable = JsonEncodedText.Encode("mutable"),
        Format = JsonEncodedText.Encode("format"),
        Size = JsonEncodedText.Encode("size"),
        Metadata = JsonEncodedText.Encode("metadata"),
        WriteCap = JsonEncodedText.Encode("rw_uri"),
        ReadCap = JsonEncodedText.Encode("ro_uri"),
        VerifyCap = JsonEncodedText.Encode("verify_uri");

    public static async Task SendAsync(HttpResponse response, DirectoryTable table)
    {
        if (table is { Cap.IsMutable: true, Size: <= MaxRememberedTable })
        {
            var listing = await Listings.GetValue(table, RenderAsync);
            (response.ContentType, response.ContentLength) = (Replies.PlainText, listing.Sum(piece => piece.Length));
            await response.StartAsync(response.HttpContext.RequestAborted);
            foreach (var piece in listing)
            {
                response.BodyWriter.Write(piece.Span);
                if (response.BodyWriter.UnflushedBytes >= FlushBytes)
                {
                    await response.BodyWriter.FlushAsync(response.HttpContext.RequestAborted);
                }
            }

            await response.BodyWriter.FlushAsync(response.HttpContext.RequestAborted);
            return;
        }

        using var stream = await JsonStream.StartAsync(response);
        OpenListing(stream.Writer, table);
        await stream.WriteEachAsync(table.Links, WriteChild);
        CloseListing(stream.Writer, table);
        await stream.EndLineAsync();
    }

    /// <summary>Describes anything but a directory.</summary>
    public static async Task SendAsync(HttpResponse response, Place place, long? size)
    {
        using var stream = await JsonStream.StartAsync(response);
        var (json, target) = (stream.Writer, place.Target);
        Open(json, target.Cap);
        WriteKind(json, target.Cap, size);
        WriteCaps(json, target);
        if (target.Cap is null && (target.WriteText is not null || target.ReadText?.StartsWith(UnknownCap.ImmutablePrefix, StringComparison.Ordinal) is true))
        {
            json.WriteBoolean(Mutable, target.WriteText is not null);
        }

        WriteMetadata(json, place.Link);
        Close(json);
        await stream.EndLineAsync();
    }

    /// <summary>Parts of a directory are written side by side, each as a listing of its own, and their children are joined.</summary>
    private static async Task<ReadOnlyMemory<byte>[]> RenderAsync(DirectoryTable table)
    {
        var count = 1 + (table.Size / PartBytes);
        var parts = await Task.WhenAll(table.Parts(count).Select(links => Task.Run(() => Render(table, links, table.Size / count))));
        return parts.Where(part => !part.Children.IsEmpty).ToList() is [var first, .. var rest]
            ? [first.Opening, first.Children, .. rest.SelectMany(part => new[] { Comma, part.Children }), first.Closing]
            : [parts[0].Opening, parts[0].Closing];
    }

    private static (ReadOnlyMemory<byte> Opening, ReadOnlyMemory<byte> Children, ReadOnlyMemory<byte> Closing) Render(DirectoryTable table, IEnumerable<Link> links, int storedBytes)
    {
        // A listing is about twice its table, and outgrowing the buffer would cost more than writing it.
        var listing = new ArrayBufferWriter<byte>((5 * storedBytes / 2) + 1024);
        using var json = new Utf8JsonWriter(listing, JsonStream.Options(indented: true));
        OpenListing(json, table);
        var start = Flushed();
        foreach (var link in links)
        {
            WriteChild(json, link);
        }

        var end = Flushed();
        CloseListing(json, table);
        json.Flush();
        listing.Write("\n"u8);
        return (listing.WrittenMemory[..start], listing.WrittenMemory[start..end], listing.WrittenMemory[end..]);

        int Flushed()
        {
            json.Flush();
            return listing.WrittenCount;
        }
    }

    private static void OpenListing(Utf8JsonWriter json, DirectoryTable table)
    {
        Open(json, table.Cap);
        json.WriteStartObject("children");
    }

    private static void CloseListing(Utf8JsonWriter json, DirectoryTable table)
    {
        json.WriteEndObject();
        WriteCaps(json, new(table.Cap));
        json.WriteBoolean(Mutable, table.Cap.IsMutable);
        Close(json);
    }

    private static void WriteChild(Utf8JsonWriter json, Link link)
    {
        var cap = link.Target.Cap;
        json.WritePropertyName(link.Name);
        Open(json, cap);
        WriteKind(json, cap, ReadableFile.SizeInCap(cap));
        WriteMetadata(json, link);
        WriteCaps(json, link.Target);
        Close(json);
    }

    private static void Open(Utf8JsonWriter json, Cap? cap)
    {
        json.WriteStartArray();
        json.WriteStringValue(cap is null ? "unknown"u8 : cap is FileCap ? "filenode"u8 : "dirnode"u8);
        json.WriteStartObject();
    }

    private static void Close(Utf8JsonWriter json)
    {
        json.WriteEndObject();
        json.WriteEndArray();
    }

    private static void WriteKind(Utf8JsonWriter json, Cap? cap, long? size)
    {
        if (cap is not null)
        {
            json.WriteBoolean(Mutable, cap.IsMutable);
        }

        if (cap is FileCap)
        {
            json.WriteString(Format, cap is not MutableCap mutable ? "CHK"u8 : mutable.Format == MutableFormat.Sdmf ? "SDMF"u8 : "MDMF"u8);
        }

        if (size is { } known)
        {
            json.WriteNumber(Size, known);
        }
    }

    private static void WriteMetadata(Utf8JsonWriter json, Link? link)
    {
        if (link is not null)
        {
            json.WritePropertyName(Metadata);
            json.WriteRawValue(link.Metadata.Json.Span, skipInputValidation: true);
        }
    }

    private static void WriteCaps(Utf8JsonWriter json, LinkTarget target)
    {
        WriteIfAny(json, WriteCap, target.WriteText);
        WriteIfAny(json, ReadCap, target.ReadText);
        WriteIfAny(json, VerifyCap, target.Cap?.Verifier?.Text);
    }

    private static void WriteIfAny(Utf8JsonWriter json, JsonEncodedText name, string? value)
    {
        if (value is not null)
        {
            json.WriteString(name, value);
        }
    }
}
