using System.Diagnostics.CodeAnalysis;
using System.Security.Cryptography;
using System.Text;
using Tahoe.Core.Secrets;
using Tahoe.Core.Text;

namespace Tahoe.Core.Addresses;

/// <summary>The unguessable last part of an address. Whoever knows it may use the service. It compares in constant time.</summary>
public sealed record Swissnum
{
    public const int MaxLength = 2048;

    private readonly Secret secret;

    private Swissnum(string text) => secret = new(Encoding.ASCII.GetBytes(text));

    public static Swissnum Create() => new(Base32.Encode(RandomNumberGenerator.GetBytes(20)));

    public static Swissnum Parse(string text) =>
        TryParse(text, out var swissnum) ? swissnum : throw new FormatException("A swissnum is printable ASCII without spaces.");

    public static bool TryParse(string text, [NotNullWhen(true)] out Swissnum? swissnum)
    {
        swissnum = text.Length is > 0 and <= MaxLength && !text.AsSpan().ContainsAnyExceptInRange('!', '~') ? new(text) : null;
        return swissnum is not null;
    }

    public string Reveal() => Encoding.ASCII.GetString(secret.Bytes);

    public override string ToString() => secret.ToString();
}
