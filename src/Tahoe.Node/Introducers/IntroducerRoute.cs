using System.Text.Json.Nodes;
using Tahoe.Core.Addresses;
using Tahoe.Core.Announcements;
using Tahoe.Network.Introducer;
using Tahoe.Web.Pages;
using Tahoe.Web.Requests;
using IPAddress = System.Net.IPAddress;

namespace Tahoe.Node.Introducers;

/// <summary>The introducer's front page. Announcements hold swissnums, so it shows only chosen fields of them.</summary>
internal static class IntroducerRoute
{
    public static Task SendAsync(WebRequest request, AnnouncementBoard board) => request.Arguments.Choice("t", "HTML", "JSON") == "HTML"
        ? request.Response.WritePageAsync(() => new IntroducerPage(board.Announcements, board.Subscribers))
        : request.Response.WriteJsonAsync(Json(board.Announcements, board.Subscribers));

    public static IEnumerable<string> HintsOf(Announcement announcement) =>
        new StorageAnnouncement(announcement.ServerId, announcement.Body).Furl?.Hints.Select(hint => hint.ToString()) ?? [];

    // The two summaries are all that Python Tahoe gives. Its munin plugin wants the hosts too.
    private static JsonObject Json(IReadOnlyList<PostedAnnouncement> posts, IReadOnlyList<Subscriber> subscribers) => new()
    {
        ["subscription_summary"] = Counts(subscribers.SelectMany(subscriber => subscriber.Services)),
        ["announcement_summary"] = Counts(posts.Select(post => post.Announcement.Service)),
        ["announcement_distinct_hosts"] = Counts(posts.Select(post => (post.Announcement.Service, HostOf(post.Announcement))).Distinct().Select(host => host.Service)),
        ["announcements"] = new JsonArray([.. posts.Select(post => new JsonObject
        {
            ["nodeid"] = post.Announcement.ServerId,
            ["nickname"] = post.Announcement.Nickname,
            ["service"] = post.Announcement.Service,
            ["version"] = post.Announcement.Version,
            ["hints"] = Strings(HintsOf(post.Announcement)),
            ["received"] = post.Received.ToUnixTimeSeconds(),
        })]),
        ["subscribers"] = new JsonArray([.. subscribers.Select(subscriber => new JsonObject
        {
            ["tubid"] = subscriber.TubId?.ToString(),
            ["nickname"] = subscriber.Nickname,
            ["services"] = Strings(subscriber.Services),
            ["version"] = subscriber.Version,
            ["address"] = subscriber.Address,
            ["since"] = subscriber.Since.ToUnixTimeSeconds(),
        })]),
    };

    /// <summary>Nodes that announce the same addresses, ports and loopback apart, are taken to share a machine.</summary>
    private static string HostOf(Announcement announcement) => string.Join(',', HintsOf(announcement)
        .Select(hint => ConnectionHint.Parse(hint).Endpoint?.Host ?? hint)
        .Where(host => !(IPAddress.TryParse(host, out var address) && IPAddress.IsLoopback(address)))
        .Distinct().Order(StringComparer.Ordinal));

    private static JsonObject Counts(IEnumerable<string> services) =>
        new(services.CountBy(service => service).Select(count => KeyValuePair.Create(count.Key, (JsonNode?)count.Value)));

    private static JsonArray Strings(IEnumerable<string> values) => [.. values.Select(value => JsonValue.Create(value))];
}
