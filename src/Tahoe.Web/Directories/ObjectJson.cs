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
    private static readonly JsonEncodedText
        Mutable = JsonEncodedText.Encode("mutable"),
        Format = JsonEncodedText.Encode("format"),
        Size = JsonEncodedText.Encode("size"),
        Metadata = JsonEncodedText.Encode("metadata"),
        WriteCap = JsonEncodedText.Encode("rw_uri"),
        ReadCap = JsonEncodedText.Encode("ro_uri"),
        VerifyCap = JsonEncodedText.Encode("verify_uri");

    public static async Task StreamAsync(HttpResponse response, DirectoryTable table)
    {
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

    public static void OpenListing(Utf8JsonWriter json, DirectoryTable table)
    {
        Open(json, table.Cap);
        json.WriteStartObject("children");
    }

    public static void CloseListing(Utf8JsonWriter json, DirectoryTable table)
    {
        json.WriteEndObject();
        WriteCaps(json, new(table.Cap));
        json.WriteBoolean(Mutable, table.Cap.IsMutable);
        Close(json);
    }

    public static void WriteChild(Utf8JsonWriter json, Link link)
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
