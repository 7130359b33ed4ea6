namespace Tahoe.Network.Connections;

/// <summary>How this node stands with a server or an introducer.</summary>
/// <param name="Summary">For people and for <c>connection_status</c>. It starts with "Connected" exactly when connected, and holds no secret.</param>
/// <param name="Since">When <paramref name="Connected"/> last changed.</param>
public sealed record ConnectionStatus(bool Connected, string Summary, DateTimeOffset Since, DateTimeOffset? LastContact)
{
    internal static ConnectionStatus Connecting(DateTimeOffset now) => new(false, "Trying to connect", now, null);

    internal ConnectionStatus Up(object way, DateTimeOffset now) => new(true, $"Connected to {way}", Connected ? Since : now, now);

    internal ConnectionStatus Down(string reason, DateTimeOffset now) => new(false, $"Reconnecting: {reason}", Connected ? now : Since, LastContact);
}
