using System.Security.Cryptography;
using System.Text;
using Tahoe.Core.Secrets;
using Tahoe.Core.Text;

namespace Tahoe.Node.Accounts;

/// <summary>Lets a server hand out a list of fields, and know it for its own when it comes back.</summary>
internal sealed class Seal(Secret key)
{
    private const char Separator = '_';

    public string Close(params string[] fields) => string.Join(Separator, [.. fields, MacOf(string.Join(Separator, fields))]);

    /// <returns>Null if it was not closed with this key, or has been changed.</returns>
    public string[]? Open(string text) =>
        text.LastIndexOf(Separator) is >= 0 and var end && CryptographicOperations.FixedTimeEquals(Encoding.UTF8.GetBytes(MacOf(text[..end])), Encoding.UTF8.GetBytes(text[(end + 1)..]))
            ? text[..end].Split(Separator)
            : null;

    private string MacOf(string body) => Base32.Encode(HMACSHA256.HashData(key.Bytes, Encoding.UTF8.GetBytes(body)));
}
