using System.Globalization;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using YamlDotNet.Core;
using YamlDotNet.Core.Events;
using YamlDotNet.RepresentationModel;

namespace Tahoe.Library.Yaml;

/// <summary>A YAML file, most often one that a person wrote. Its errors name the line, and never quote a value.</summary>
internal sealed partial class YamlFile
{
    // Aliases can make a short file endless.
    private const int MaxDepth = 16;
    private const int MaxValues = 1_000_000;

    private readonly string path;
    private readonly YamlNode? root;
    private readonly bool isGenerated;
    private readonly Func<string, Exception> fail;
    private int valuesRead;

    private YamlFile(string path, YamlNode? root, Func<string, Exception> fail, bool isGenerated) => (this.path, this.root, this.fail, this.isGenerated) = (path, root, fail, isGenerated);

    /// <param name="fail">Makes the exception for each of this file's errors, from its message.</param>
    /// <param name="isGenerated">A program wrote it, so values keep their type and their spaces.</param>
    public static YamlFile Parse(string text, string path, Func<string, Exception> fail, bool isGenerated = false)
    {
        // Text copied from a web page has no-break spaces, which YAML would take for letters.
        text = text.Replace('\u00A0', isGenerated ? '\u00A0' : ' ');
        var stream = new YamlStream();
        try
        {
            RequireShallow(text, path, fail);
            stream.Load(new StringReader(text));
        }
        catch (Exception error) when (error is YamlException or InvalidOperationException or ArgumentException)
        {
            throw fail(path + Diagnose(text, error));
        }

        var roots = stream.Documents.Select(document => document.RootNode).Where(node => !IsNull(node)).ToList();
        var file = new YamlFile(path, roots.FirstOrDefault(), fail, isGenerated);
        return roots.Count > 1 ? throw file.Error(roots[1], "expected one YAML document, but a second starts here.") : file;
    }

    /// <summary>Quotes all text, or a nickname such as "no" or "1.0" would come back as another type.</summary>
    public static string Format(JsonNode value)
    {
        using var text = new StringWriter();
        new YamlStream(new YamlDocument(ToYaml(value))).Save(text, assignAnchors: false);
        return text.ToString().TrimEnd('.', '\r', '\n');
    }

    public IEnumerable<YamlNode> List() => root is null ? [] : root as YamlSequenceNode ?? throw Error(root, "expected a list.");

    /// <summary>The named entries under the file's one top-level key.</summary>
    public IReadOnlyDictionary<string, YamlNode> Section(string name)
    {
        var top = Fields(root, $"expected '{name}:' with its entries indented below.");
        if (top.Count > 0 && !top.ContainsKey(name))
        {
            throw Error(root!, $"expected '{name}:' with its entries indented below.");
        }

        // An entry that lost its indentation would otherwise vanish without a word.
        if (top.FirstOrDefault(entry => entry.Key != name && entry.Value is YamlMappingNode { Anchor.IsEmpty: true }).Value is { } stray)
        {
            throw Error(stray, $"this entry is outside '{name}:'; indent it.");
        }

        return Mapping(top.GetValueOrDefault(name), $"expected 'name:' entries under '{name}:'.");
    }

    public IReadOnlyDictionary<string, YamlNode> Mapping(YamlNode? node, string expectation) => Mapping(node, expectation, 0);

    /// <summary>A mapping whose keys are the format's own words, and so come in any letter case. They are returned in lowercase.</summary>
    public IReadOnlyDictionary<string, YamlNode> Fields(YamlNode? node, string expectation) => Mapping(node, expectation)
        .GroupBy(entry => entry.Key.ToLowerInvariant(), entry => entry.Value)
        .ToDictionary(same => same.Key, same => same.Count() == 1 ? same.First() : throw Error(same.Last(), "this key is given twice, in different letter case."));

    public static string? Text(YamlNode? node) => node is YamlScalarNode scalar && !IsNull(node) ? scalar.Value?.Trim() : null;

    /// <summary>In a person's file every scalar becomes a trimmed string, so that a nickname such as 007 stays as typed.</summary>
    public JsonNode? ToJson(YamlNode node) => ToJson(node, 0);

    public Exception Error(YamlNode at, string problem) =>
        fail(string.Create(CultureInfo.InvariantCulture, $"{path}, line {at.Start.Line}: {problem}"));

    // Loading recurses, and a stack overflow cannot be caught.
    private static void RequireShallow(string text, string path, Func<string, Exception> fail)
    {
        var parser = new Parser(new StringReader(text));
        for (var depth = 0; parser.MoveNext();)
        {
            if ((depth += parser.Current switch { SequenceStart or MappingStart => 1, SequenceEnd or MappingEnd => -1, _ => 0 }) > 2 * MaxDepth)
            {
                throw fail($"{path}, line {parser.Current!.Start.Line}: the entries are nested too deeply.");
            }
        }
    }

    private static YamlNode ToYaml(JsonNode? value) => value switch
    {
        JsonObject fields => new YamlMappingNode(fields.Select(field => KeyValuePair.Create(PlainKey().IsMatch(field.Key) ? field.Key : ToYaml(field.Key), ToYaml(field.Value)))),
        JsonArray items => new YamlSequenceNode(items.Select(ToYaml)),
        _ when value?.GetValueKind() == JsonValueKind.String => new YamlScalarNode(value.GetValue<string>()) { Style = ScalarStyle.DoubleQuoted },
        _ => new YamlScalarNode(value?.ToJsonString() ?? "null"),
    };

    [GeneratedRegex(@"^(?!(?i:yes|no|on|off|true|false|null)\z)[A-Za-z][A-Za-z0-9_-]*\z")]
    private static partial Regex PlainKey();

    [GeneratedRegex(@"^(true|false|-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][-+]?[0-9]+)?)\z")]
    private static partial Regex JsonLiteral();

    // The parser's own message may quote a secret, and for a tab it names the wrong line.
    private static string Diagnose(string text, Exception error)
    {
        foreach (var (index, line) in text.Split('\n').Index())
        {
            var remedy = line.TrimStart(' ') is ['\t', ..] ? "indent with spaces, not tabs" : line.TrimStart() is ['`', ..] ? "remove the backticks" : null;
            if (remedy is not null)
            {
                return $", line {index + 1}: this is not valid YAML; {remedy}.";
            }
        }

        var place = error is YamlException { Start.Line: var number } ? $", line {number}" : "";
        return $"{place}: this is not valid YAML; look for uneven indentation, an open quote or a repeated name.";
    }

    private static bool IsNull(YamlNode? node) =>
        node is null or YamlScalarNode { Style: ScalarStyle.Plain, Value: null or "" or "~" or "null" };

    private Dictionary<string, YamlNode> Mapping(YamlNode? node, string expectation, int depth)
    {
        var entries = new Dictionary<string, YamlNode>();
        if (IsNull(node))
        {
            return entries;
        }

        CountValue(node!, depth);
        foreach (var (key, value) in node as YamlMappingNode ?? throw Error(node!, expectation))
        {
            var name = Text(key) ?? throw Error(key, expectation);
            if (key is not YamlScalarNode { Value: "<<", Style: ScalarStyle.Plain })
            {
                entries[name] = value;
                continue;
            }

            var merged = value is YamlSequenceNode several ? several.Children : [value];
            foreach (var inherited in merged.SelectMany(source => Mapping(source, expectation, depth + 1)))
            {
                entries.TryAdd(inherited.Key, inherited.Value);
            }
        }

        return entries;
    }

    private JsonNode? ToJson(YamlNode node, int depth)
    {
        CountValue(node, depth);
        return node switch
        {
            YamlSequenceNode list => new JsonArray([.. list.Select(item => ToJson(item, depth + 1))]),
            // Python Tahoe's announcement cache, which people copy from, writes a set as a tagged mapping.
            YamlMappingNode set when set.Tag == "tag:yaml.org,2002:set" => new JsonArray([.. set.Children.Keys.Select(item => ToJson(item, depth + 1))]),
            YamlMappingNode => new JsonObject(Mapping(node, "expected 'name: value' entries.", depth)
                .Select(entry => KeyValuePair.Create(entry.Key, ToJson(entry.Value, depth + 1)))),
            YamlScalarNode { Style: ScalarStyle.Plain, Tag.IsEmpty: true, Value: { } plain } when isGenerated && JsonLiteral().IsMatch(plain) => JsonNode.Parse(plain),
            YamlScalarNode scalar when isGenerated && !IsNull(scalar) => scalar.Value,
            _ => Text(node),
        };
    }

    private void CountValue(YamlNode node, int depth)
    {
        if (depth > MaxDepth || ++valuesRead > MaxValues)
        {
            throw Error(node, "the entries are nested too deeply, or refer to themselves.");
        }
    }
}
