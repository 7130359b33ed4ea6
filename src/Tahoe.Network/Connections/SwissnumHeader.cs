using System.Text;
using Microsoft.AspNetCore.Http;
using Tahoe.Core.Addresses;

namespace Tahoe.Network.Connections;

/// <summary>The <c>Authorization</c> header, which carries the swissnum for storage and for gRPC alike.</summary>
internal static class SwissnumHeader
{
    public const string Scheme = "Tahoe-LAFS";
    private const string Prefix = Scheme + " ";

    public static string Format(Swissnum swissnum) => Prefix + Convert.ToBase64String(Encoding.ASCII.GetBytes(swissnum.Reveal()));

    public static Swissnum? Read(HttpRequest request)
    {
        if (request.Headers.Authorization is not [{ Length: <= 2 * Swissnum.MaxLength } header] || !header.StartsWith(Prefix, StringComparison.Ordinal))
        {
            return null;
        }

        Span<byte> bytes = stackalloc byte[header.Length];
        return Convert.TryFromBase64Chars(header.AsSpan(Prefix.Length), bytes, out var length)
            && Swissnum.TryParse(Encoding.Latin1.GetString(bytes[..length]), out var swissnum) ? swissnum : null;
    }
}
