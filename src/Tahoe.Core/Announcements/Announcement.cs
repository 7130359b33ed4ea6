using System.Diagnostics.CodeAnalysis;
using System.Text.Json;

namespace Tahoe.Core.Announcements;

/// <summary>What a node says about one of its services, either verified or read back from this node's own cache.</summary>
public sealed class Announcement
{
    private Announcement(string serverId, string service, JsonElement body, SignedAnnouncement? signed) =>
        (ServerId, Service, Body, Original) = (serverId, service, body, signed);

    public string ServerId { get; }

    public string Service { get; }

    /// <summary>The JSON object. It may hold swissnums.</summary>
    public JsonElement Body { get; }

    /// <summary>Null for a cached announcement: the cache keeps no signatures.</summary>
    public SignedAnnouncement? Original { get; }

    public string Nickname => Body.Text("nickname") ?? "";

    public string Version => Body.Text("my-version") ?? "";

    public long? Seqnum => Body.Field("seqnum", JsonValueKind.Number)?.TryGetInt64(out var seqnum) == true ? seqnum : null;

    /// <summary>Takes an announcement that was verified in an earlier run.</summary>
    public static bool TryFromCache(string serverId, JsonElement body, [NotNullWhen(true)] out Announcement? announcement) =>
        TryCreate(serverId, body, null, out announcement);

    public override string ToString() => $"{Service} of {ServerId}";

    internal static bool TryCreate(string serverId, JsonElement body, SignedAnnouncement? signed, [NotNullWhen(true)] out Announcement? announcement)
    {
        announcement = body.Text("service-name") is { Length: > 0 } service ? new(serverId, service, body, signed) : null;
        return announcement is not null;
    }
}
