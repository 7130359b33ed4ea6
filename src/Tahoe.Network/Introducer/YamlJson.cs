using System.Buffers;
using System.Text.Json;
using System.Text.RegularExpressions;
using YamlDotNet.Core;
using YamlDotNet.Core.Events;
using YamlDotNet.RepresentationModel;

namespace Tahoe.Network.Introducer;

/// <summary>Announcements are JSON, but their cache is YAML. This goes between the two, keeping each value's type.</summary>
internal static partial class YamlJson
{
    private const int MaxDepth = 32;
    private const int MaxBytes = 256 * 1024 * 1024;

    /// <returns>JSON null for an empty text.</returns>
    /// <exception cref="FormatException">The message gives a line number, and never quotes the text.</exception>
    public static JsonElement Parse(string yaml)
    {
        try
        {
            var documents = new YamlStream();
            documents.Load(new StringReader(yaml));
            var json = new ArrayBufferWriter<byte>();
            using (var writer = new Utf8JsonWriter(json, new() { MaxDepth = MaxDepth }))
            {
                Convert(documents.Documents is [var first, ..] ? first.RootNode : new YamlScalarNode("") { Style = ScalarStyle.Plain }, writer);
            }

            return JsonElement.Parse(json.WrittenSpan);
        }
        catch (YamlException error)
        {
            throw new FormatException($"Line {error.Start.Line} is not valid YAML.");
        }
        catch (Exception error) when (error is InvalidOperationException or ArgumentException)
        {
            throw new FormatException("The text is not valid YAML, or nests too deeply.");
        }
    }

    public static void Write(TextWriter text, JsonElement value)
    {
        var emitter = new Emitter(text);
        emitter.Emit(new StreamStart());
        emitter.Emit(new DocumentStart());
        Emit(emitter, value);
        emitter.Emit(new DocumentEnd(isImplicit: true));
        emitter.Emit(new StreamEnd());
    }

    private static void Convert(YamlNode node, Utf8JsonWriter json)
    {
        // Aliases let a short text stand for an enormous value.
        if (json.BytesCommitted + json.BytesPending > MaxBytes)
        {
            throw new FormatException("The YAML is too large.");
        }

        switch (node)
        {
            case YamlMappingNode set when set.Tag == "tag:yaml.org,2002:set":
                Convert(new YamlSequenceNode(set.Children.Keys), json);
                break;
            case YamlMappingNode map:
                json.WriteStartObject();
                foreach (var (key, value) in map)
                {
                    json.WritePropertyName((key as YamlScalarNode)?.Value ?? throw new FormatException($"The key on line {key.Start.Line} is not text."));
                    Convert(value, json);
                }

                json.WriteEndObject();
                break;
            case YamlSequenceNode list:
                json.WriteStartArray();
                foreach (var item in list)
                {
                    Convert(item, json);
                }

                json.WriteEndArray();
                break;
            case YamlScalarNode { Style: ScalarStyle.Plain, Tag.IsEmpty: true, Value: "" or "~" }:
                json.WriteNullValue();
                break;
            case YamlScalarNode { Style: ScalarStyle.Plain, Tag.IsEmpty: true, Value: { } plain } when JsonLiteral().IsMatch(plain):
                json.WriteRawValue(plain);
                break;
            default:
                json.WriteStringValue(((YamlScalarNode)node).Value);
                break;
        }
    }

    private static void Emit(Emitter emitter, JsonElement value)
    {
        switch (value.ValueKind)
        {
            case JsonValueKind.Object:
                emitter.Emit(new MappingStart());
                foreach (var field in value.EnumerateObject())
                {
                    emitter.Emit(Quoted(field.Name));
                    Emit(emitter, field.Value);
                }

                emitter.Emit(new MappingEnd());
                break;
            case JsonValueKind.Array:
                emitter.Emit(new SequenceStart(default, default, isImplicit: true, SequenceStyle.Block));
                foreach (var item in value.EnumerateArray())
                {
                    Emit(emitter, item);
                }

                emitter.Emit(new SequenceEnd());
                break;
            default:
                emitter.Emit(value.ValueKind == JsonValueKind.String ? Quoted(value.GetString()!) : new Scalar(value.GetRawText()));
                break;
        }
    }

    // Unquoted, a nickname such as "no" or "1.0" would come back as another type.
    private static Scalar Quoted(string text) => new(default, default, text, ScalarStyle.DoubleQuoted, isPlainImplicit: true, isQuotedImplicit: true);

    [GeneratedRegex(@"^(null|true|false|-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][-+]?[0-9]+)?)\z")]
    private static partial Regex JsonLiteral();
}
