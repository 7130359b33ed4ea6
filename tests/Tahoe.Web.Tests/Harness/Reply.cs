using System.Text;
using System.Text.Json.Nodes;

namespace Tahoe.Web.Tests.Harness;

/// <summary>A whole response. A header that is absent reads as null.</summary>
public sealed record Reply(int Status, byte[] Body, IReadOnlyDictionary<string, string> Headers)
{
    public string Text => Encoding.UTF8.GetString(Body);

    public JsonNode Json => JsonNode.Parse(Ok().Body)!;

    public string? this[string header] => Headers.GetValueOrDefault(header);

    public Reply Ok() => Status is 200 or 201 ? this : throw new InvalidOperationException($"{Status}: {Text}");

    public Reply Is(int status, string containing = "")
    {
        Assert.True(Status == status && Text.Contains(containing, StringComparison.Ordinal), $"Expected {status} with '{containing}', but got {Status}: {Text}");
        return this;
    }
}
