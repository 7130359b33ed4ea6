namespace Tahoe.Web.Welcome;

/// <param name="Introducers">A line on the connection to each.</param>
public sealed record GridStatus(IReadOnlyList<string> Introducers, IReadOnlyList<KnownServer> Servers);

/// <param name="ConnectionStatus">Starts with "Connected" if, and only if, the server can be used now.</param>
public sealed record KnownServer(
    string Id, string Nickname, string ConnectionStatus, long? AvailableSpace, string? Version, DateTimeOffset? LastContact);
