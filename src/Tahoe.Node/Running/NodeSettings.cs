using System.Net;
using Microsoft.Extensions.Logging;
using Tahoe.Core.Addresses;
using Tahoe.Node.Configuration;

namespace Tahoe.Node.Running;

/// <summary>The settings that every kind of node has.</summary>
internal static class NodeSettings
{
    public const string Disabled = "disabled";
    public const string LocalAddresses = "AUTO";

    public static readonly Setting<string> Nickname = new("node", "nickname", ValueForm.Text, "");

    public static readonly Setting<string> TempDirectory = new("node", "tempdir", ValueForm.Path, "tmp");

    public static readonly ValueForm<WebEndpoint?> HttpPort = new(
        $"{ListenEndpoint.Accepted} or ssl:3456:privateKey=key.pem:certKey=cert.pem, or empty",
        text => Is(text, "none") || Is(text, Disabled) ? null : WebEndpoint.Parse(text));

    public static readonly Setting<WebEndpoint?> WebPort = new("node", "web.port", HttpPort, null);

    /// <summary>Empty when disabled; null when the node is to choose a port and keep it.</summary>
    public static readonly Setting<IReadOnlyList<IPEndPoint>?> TubPort = new("node", "tub.port", new(
        $"{ListenEndpoint.Accepted} (not port 0; several with commas), or {Disabled}",
        text => Is(text, Disabled) ? [] : [.. Several(text).Select(ParseFixedPort)]), null);

    /// <summary>Empty when disabled.</summary>
    public static readonly Setting<IReadOnlyList<string>> TubLocation = new("node", "tub.location", new(
        $"addresses such as tcp:example.net:3457 (several with commas), {LocalAddresses}, or {Disabled}",
        text => Is(text, Disabled) ? [] : [.. Several(text).Select(ParseHint)]), [LocalAddresses]);

    public static readonly Setting<LogLevel> LeastLogLevel = new("node", "log.level", ValueForm.Choice(
        ("error", LogLevel.Error),
        ("warning", LogLevel.Warning),
        ("info", LogLevel.Information),
        ("debug", LogLevel.Debug)), LogLevel.Warning);

    public static readonly Setting<bool> LogsAsJson = new("node", "log.format", ValueForm.Choice(("text", false), ("json", true)), false);

    private static bool Is(string text, string word) => text.Equals(word, StringComparison.OrdinalIgnoreCase);

    private static string[] Several(string text) => ValueForm.SplitList(text) is [_, ..] items ? items : throw new FormatException();

    // Others remember this port, so it cannot change with every start.
    private static IPEndPoint ParseFixedPort(string text) => ListenEndpoint.Parse(text) is { Port: > 0 } endpoint ? endpoint : throw new FormatException();

    private static string ParseHint(string text) =>
        Is(text, LocalAddresses) ? LocalAddresses
        : !text.Any(letter => letter is <= ' ' or > '~' or '/' or '@' or '#') && ConnectionHint.Parse(text) is { Endpoint: not null } or { Kind: "i2p" } ? text
        : throw new FormatException();
}
