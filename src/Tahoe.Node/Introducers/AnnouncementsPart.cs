using System.Text.Json.Nodes;
using Microsoft.Extensions.Logging;
using Tahoe.Core.Addresses;
using Tahoe.Core.Announcements;
using Tahoe.Foolscap.Introducer;
using Tahoe.Foolscap.Tubs;
using Tahoe.Network.Introducer;
using Tahoe.Node.Directories;
using Tahoe.Node.Running;

namespace Tahoe.Node.Introducers;

/// <summary>A node's dealings with its introducers. It provides itself, so that later parts can publish and subscribe.</summary>
internal sealed class AnnouncementsPart(NodeContext node, IReadOnlyDictionary<string, Furl> introducers)
{
    private readonly Dictionary<string, JsonObject> published = [];
    private readonly Dictionary<string, Action<Announcement>> subscribed = [];
    private readonly List<IntroducerClient> clients = [];

    public IReadOnlyList<string> Statuses => [.. clients.Select(client => client.Status.Summary)];

    /// <summary>In the order of <see cref="Statuses"/>.</summary>
    public IReadOnlyList<string> Names => [.. introducers.Keys];

    public static Task AddAsync(NodeContext node, CancellationToken cancellation)
    {
        var introducers = IntroducersFile.Load(node.Directory, node.Configuration);
        if (introducers.Count == 0 && File.Exists(node.Directory.PathOf(IntroducersFile.Name)))
        {
            node.Logs.ConfigurationWarning($"{node.Directory.PathOf(IntroducersFile.Name)} names no introducer.");
        }

        var part = node.Provide(new AnnouncementsPart(node, introducers));

        // Those who hear an announcement dial at once.
        node.AfterListening(_ => part.ConnectAsync());
        return Task.CompletedTask;
    }

    public void Publish(string service, JsonObject details) => published.Add(service, details);

    public void Subscribe(string service, Action<Announcement> receive) => subscribed.Add(service, receive);

    private Task ConnectAsync()
    {
        var nickname = node.Configuration.Get(NodeSettings.Nickname);
        var announcements = introducers.Count == 0 ? [] : published.Select(service =>
            SignedAnnouncement.Sign(node.Key, service.Key, nickname, AnnouncementSequence.Next(node.Directory, node.Clock), service.Value)).ToList();
        var foolscap = new FoolscapIntroducerProtocol(node.Find<FoolscapDialer>()!, node.Logs);
        foreach (var (name, furl) in introducers)
        {
            var cache = subscribed.Count == 0 ? null : new AnnouncementCache(node.Directory.PathOf($"private/introducer_{name}_cache.yaml"), node.Logs.CreateLogger<AnnouncementCache>());
            var inbox = new AnnouncementInbox(subscribed.Keys, announcement => subscribed[announcement.Service](announcement), cache, node.Logs);
            var client = node.Lifetime.Own(new IntroducerClient(new(name, furl, nickname, node.Certificate) { OtherProtocol = foolscap }, inbox, node.Dialer, node.Clock, node.Logs));
            announcements.ForEach(client.Publish);
            clients.Add(client);
        }

        return Task.CompletedTask;
    }
}
