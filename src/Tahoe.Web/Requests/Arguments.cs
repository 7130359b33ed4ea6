using System.Globalization;
using System.Net;
using System.Text;
using Tahoe.Client.Directories;
using Tahoe.Core.Caps;
using Tahoe.Web.Errors;

namespace Tahoe.Web.Requests;

/// <summary>A request's query and form fields. Of several with one name, the first counts.</summary>
internal sealed class Arguments
{
    private const int MaxCount = 1000;

    private static readonly Encoding StrictUtf8 = new UTF8Encoding(false, throwOnInvalidBytes: true);

    // Values stay bytes until they are read, because a later field, _charset, says what they are.
    private readonly Dictionary<string, byte[]> values = [];

    public string? this[string name] => values.TryGetValue(name, out var value) ? Decode(value, Charset()) : null;

    /// <summary>The format asked for with <c>format=</c> or <c>mutable=true</c>. Null for an immutable file.</summary>
    public MutableFormat? Format() => this["format"]?.ToUpperInvariant() switch
    {
        null or "" => Flag("mutable") ? MutableFormat.Sdmf : null,
        "CHK" => null,
        "SDMF" => MutableFormat.Sdmf,
        "MDMF" => MutableFormat.Mdmf,
        _ => throw WebError.BadRequest($"Unknown format: {this["format"]}, I know CHK, SDMF, MDMF"),
    };

    public static string Decode(byte[] bytes, Encoding? charset = null)
    {
        try
        {
            return (charset ?? StrictUtf8).GetString(bytes);
        }
        catch (DecoderFallbackException)
        {
            throw WebError.BadRequest($"The request holds text that is not valid {(charset ?? StrictUtf8).WebName}.");
        }
    }

    public void Add(string name, byte[] value)
    {
        if (values.TryAdd(name, value) && values.Count > MaxCount)
        {
            throw WebError.BadRequest($"A request may have {MaxCount} arguments at most.");
        }
    }

    public void AddUrlEncoded(byte[] text)
    {
        foreach (var range in text.AsSpan().Split((byte)'&'))
        {
            var (start, length) = range.GetOffsetAndLength(text.Length);
            if (text.AsSpan(range).IndexOf((byte)'=') is > 0 and var split)
            {
                Add(Encoding.UTF8.GetString(WebUtility.UrlDecodeToBytes(text, start, split)), WebUtility.UrlDecodeToBytes(text, start + split + 1, length - split - 1));
            }
        }
    }

    /// <summary>For a value that is only shown, and that old browsers send in Latin-1.</summary>
    public string? Lenient(string name) =>
        values.TryGetValue(name, out var value) ? (System.Text.Unicode.Utf8.IsValid(value) ? Encoding.UTF8 : Encoding.Latin1).GetString(value) : null;

    public string Required(string name) => this[name] is { Length: > 0 } value ? value : throw WebError.BadRequest($"{name}= is required");

    public bool Flag(string name) => this[name] is { } value && (ParseFlag(value) ?? throw Invalid(name, "true or false"));

    public long? Count(string name) => this[name] is not { } value ? null
        : long.TryParse(value.Trim(), NumberStyles.None, CultureInfo.InvariantCulture, out var count) ? count
        : throw Invalid(name, "a whole number, 0 or more");

    public Replace Replacing(string name = "replace") => this[name] switch
    {
        null => Replace.Anything,
        var value when value.Equals("only-files", StringComparison.OrdinalIgnoreCase) => Replace.OnlyFiles,
        var value => (ParseFlag(value) ?? throw Invalid(name, "true, false or only-files")) ? Replace.Anything : Replace.Nothing,
    };

    /// <summary>The value, in upper case, of an argument that picks the form of a reply. The first choice is the default.</summary>
    public string Choice(string name, params string[] choices) => this[name]?.ToUpperInvariant() switch
    {
        null or "" => choices[0],
        var choice => choices.Contains(choice) ? choice : throw Invalid(name, string.Join(" or ", choices).ToLowerInvariant()),
    };

    private static bool? ParseFlag(string value) => value.ToUpperInvariant() switch
    {
        "TRUE" or "T" or "1" or "ON" => true,
        "FALSE" or "F" or "0" or "OFF" => false,
        _ => null,
    };

    private static WebError Invalid(string name, string accepted) => WebError.BadRequest($"invalid {name}= argument: it must be {accepted}");

    private Encoding? Charset()
    {
        if (Lenient("_charset") is not { Length: > 0 } name)
        {
            return null;
        }

        try
        {
            return CodePagesEncodingProvider.Instance.GetEncoding(name, EncoderFallback.ExceptionFallback, DecoderFallback.ExceptionFallback)
                ?? Encoding.GetEncoding(name.Replace("latin-1", "latin1").Replace("utf8", "utf-8"), EncoderFallback.ExceptionFallback, DecoderFallback.ExceptionFallback);
        }
        catch (Exception error) when (error is ArgumentException or NotSupportedException)
        {
            throw Invalid("_charset", "a known character set");
        }
    }
}
