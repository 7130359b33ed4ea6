using Tahoe.Client;

namespace Tahoe.Web.Welcome;

/// <param name="Introducers">A line on the connection to each.</param>
public sealed record GridStatus(IReadOnlyList<string> Introducers, IReadOnlyList<KnownServer> Servers)
{
    /// <summary>In the order of <see cref="Introducers"/>.</summary>
    internal IReadOnlyList<string> IntroducerNames { get; init; } = [];

    internal EncodingParameters? Encoding { get; init; }

    /// <summary>The different servers that are connected, have room, and may be given new shares.</summary>
    internal int Writable { get; init; }
}

/// <param name="ConnectionStatus">Starts with "Connected" if, and only if, the server can be used now.</param>
public sealed record KnownServer(
    string Id, string Nickname, string ConnectionStatus, long? AvailableSpace, string? Version, DateTimeOffset? LastContact)
{
    /// <summary>When it last connected or was lost.</summary>
    internal DateTimeOffset? Since { get; init; }

    /// <summary>True if the gateway has grid managers, and none vouches for this server.</summary>
    internal bool IsUncertified { get; init; }
}
