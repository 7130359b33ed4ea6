using System.Globalization;

namespace Tahoe.Core.Addresses;

/// <summary>One way to reach a node, as <c>tub.location</c> and FURLs spell it. A hint of an unknown kind is kept as it came.</summary>
public sealed record ConnectionHint
{
    public const string TcpKind = "tcp";
    public const string TorKind = "tor";

    private readonly string text;

    private ConnectionHint(string text, string kind, HostPort? endpoint) => (this.text, Kind, Endpoint) = (text, kind, endpoint);

    /// <summary>What precedes the first colon, or <c>tcp</c> for the legacy <c>HOST:PORT</c>.</summary>
    public string Kind { get; }

    /// <summary>Null unless this is a well-formed <c>tcp</c> or <c>tor</c> hint.</summary>
    public HostPort? Endpoint { get; }

    public static ConnectionHint Tcp(string host, int port) => Parse($"{TcpKind}:{new HostPort(host, port)}");

    public static ConnectionHint Parse(string text)
    {
        if (HostPort.TryParse(text, out var legacy))
        {
            return new(text, TcpKind, legacy);
        }

        var parts = text.Split(':', 2);
        return parts is [TcpKind or TorKind, var rest] && HostPort.TryParse(rest, out var endpoint)
            ? new(text, parts[0], endpoint)
            : new(text, parts[0], null);
    }

    /// <summary>Parses a comma-separated list.</summary>
    public static IReadOnlyList<ConnectionHint> ParseList(string text) =>
        [.. text.Split(',', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries).Select(Parse)];

    public override string ToString() => text;
}

/// <param name="Host">A name or an IP address, without brackets.</param>
public readonly record struct HostPort(string Host, int Port)
{
    /// <summary>Parses <c>HOST:PORT</c> or <c>[IPV6]:PORT</c>.</summary>
    public static bool TryParse(string text, out HostPort endpoint)
    {
        endpoint = default;
        var colon = text.LastIndexOf(':');
        if (colon < 1 || !ushort.TryParse(text.AsSpan(colon + 1), NumberStyles.None, CultureInfo.InvariantCulture, out var port) || port == 0)
        {
            return false;
        }

        var bracketed = text[0] == '[' && text[colon - 1] == ']';
        var host = bracketed ? text[1..(colon - 1)] : text[..colon];
        var type = Uri.CheckHostName(host);
        if (host.StartsWith('[') || type == UriHostNameType.Unknown || bracketed != (type == UriHostNameType.IPv6))
        {
            return false;
        }

        endpoint = new(host, port);
        return true;
    }

    public override string ToString() => Host.Contains(':') ? $"[{Host}]:{Port}" : $"{Host}:{Port}";
}
