using System.Globalization;
using System.Net;
using System.Text.RegularExpressions;

namespace Tahoe.Node.Configuration;

/// <summary>Twisted's server endpoint strings, such as <c>tcp:3456:interface=127.0.0.1</c>.</summary>
internal static partial class ListenEndpoint
{
    public const string Accepted = "a port number or an endpoint such as tcp:3456:interface=127.0.0.1 or tcp6:3456";

    public static IPEndPoint Parse(string text) => Parse(Split(text));

    /// <summary>The kind, then each argument.</summary>
    public static string[] Split(string text) =>
        Array.ConvertAll(UnescapedColon().Split(text is [>= '0' and <= '9', ..] ? "tcp:" + text : text), field => field.Replace(@"\:", ":"));

    public static IPEndPoint Parse(string[] fields)
    {
        var (any, loopback) = fields[0].ToLowerInvariant() switch
        {
            "tcp" => (IPAddress.Any, IPAddress.Loopback),
            "tcp6" => (IPAddress.IPv6Any, IPAddress.IPv6Loopback),
            _ => throw new FormatException(),
        };
        var (address, port) = (any, (int?)null);
        foreach (var field in fields.Skip(1))
        {
            switch (field.Split('=', 2))
            {
                case [_] or ["port", _] when port is null:
                    port = ushort.Parse(field.AsSpan(field.IndexOf('=') + 1), NumberStyles.None, CultureInfo.InvariantCulture);
                    break;
                case ["interface", var name]:
                    address = name switch { "" => any, "localhost" => loopback, _ => ParseAddress(name) };
                    break;
                case ["backlog", var backlog] when int.TryParse(backlog, CultureInfo.InvariantCulture, out _):
                    break;
                default:
                    throw new FormatException();
            }
        }

        return new(address, port ?? throw new FormatException());
    }

    // IPAddress would read a cut-off "127.0" as another address.
    private static IPAddress ParseAddress(string text) =>
        text.Contains(':') || text.Count('.') == 3 ? IPAddress.Parse(text) : throw new FormatException();

    [GeneratedRegex(@"(?<!\\):")]
    private static partial Regex UnescapedColon();
}
