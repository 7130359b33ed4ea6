using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using Tahoe.Core.Announcements;
using Tahoe.Core.Authority;
using Tahoe.Core.Text;
using Tahoe.Node.Directories;
using Tahoe.Node.Files;

namespace Tahoe.Node.Cards;

/// <summary>Someone whose server this node may use.</summary>
/// <param name="Invitation">A fingerprint of the invitation that this node accepted from them.</param>
public sealed record Friend(string Name, StorageOffer Offer, string? Invitation = null)
{
    /// <summary>Their server, under the pet name.</summary>
    internal StorageAnnouncement Server
    {
        get
        {
            var fields = JsonNode.Parse(Offer.Announcement)!;
            fields["nickname"] = Name;
            return (Offer with { Announcement = fields.ToJsonString() }).Server;
        }
    }
}

/// <param name="Cards">The friends' too, and the newest first.</param>
public sealed record WalletContents(IReadOnlyList<MembershipCard> Cards, IReadOnlyList<Friend> Friends)
{
    /// <summary>The cards that a server may take, the best first: those for any file, and then those that name the server.</summary>
    internal IReadOnlyList<MembershipCard> CardsFor(StorageAnnouncement server) =>
    [
        // servers.yaml may list a server under any name, and then only the server can tell.
        .. Cards.Where(card => card.Limits.Server is not { } named || named.ServerId == server.ServerId || !NodePublicKey.TryFromServerId(server.ServerId, out _))
            .OrderBy(card => card.Limits.Index is not null).ThenBy(card => card.Limits.Server is null),
    ];
}

/// <summary>The cards that a node holds, a file each in private/cards/. Deleting a file gives its card up.</summary>
internal sealed class Wallet(NodeDirectory directory)
{
    private const string Folder = "private/cards";
    private const string CardExtension = ".card";
    private const string FriendExtension = ".friend";
    private const int Version = 1;

    /// <summary>Differs after a file has been added, replaced or deleted.</summary>
    public DateTime Stamp => Directory.GetLastWriteTimeUtc(directory.PathOf(Folder));

    public static string Fingerprint(string text) => Base32.Encode(SHA256.HashData(Encoding.UTF8.GetBytes(text)).AsSpan(0, 10));

    public void Save(MembershipCard card) => Write($"{card.Limits.Account}-{Fingerprint($"{card}")}{CardExtension}", $"{card}");

    public void Save(Friend friend) => Write(friend.Offer.Card.Root.ServerId + FriendExtension, new JsonObject
    {
        ["version"] = Version,
        ["name"] = friend.Name,
        ["card"] = $"{friend.Offer.Card}",
        ["announcement"] = JsonNode.Parse(friend.Offer.Announcement),
        ["invitation"] = friend.Invitation,
    }.ToJsonString());

    /// <returns>Its name within the node directory, or null.</returns>
    public string? FindFileOf(NodePublicKey friend) => $"{Folder}/{friend.ServerId}{FriendExtension}" is var file && File.Exists(directory.PathOf(file)) ? file : null;

    /// <param name="skipped">Is told of each file that cannot be used, in a sentence.</param>
    public WalletContents Read(Action<string> skipped)
    {
        var (cards, friends, folder) = (new List<MembershipCard>(), new List<Friend>(), new DirectoryInfo(directory.PathOf(Folder)));
        foreach (var file in (folder.Exists ? folder.GetFiles() : []).Where(file => file.Extension is CardExtension or FriendExtension).OrderByDescending(file => file.LastWriteTimeUtc))
        {
            try
            {
                var text = File.ReadAllText(file.FullName);
                var friend = file.Extension == FriendExtension ? ParseFriend(text) : null;
                cards.Add(friend?.Offer.Card ?? MembershipCard.Parse(text));
                friends.AddRange(friend is null ? [] : [friend]);
            }
            catch (Exception error) when (error is FormatException or JsonException or InvalidOperationException or ArgumentException or IOException or UnauthorizedAccessException)
            {
                skipped($"{file.FullName} is left out. {error.Message}");
            }
        }

        return new(cards, friends);
    }

    private static Friend ParseFriend(string text) =>
        JsonNode.Parse(text) is { } fields && (int?)fields["version"] == Version && (string?)fields["name"] is { } name && fields["announcement"] is JsonObject announcement
        && new Friend(name, new(MembershipCard.Parse((string?)fields["card"] ?? ""), announcement.ToJsonString()), (string?)fields["invitation"]) is { Server.Problem: null } friend
            ? friend
            : throw new FormatException($"It is not a friend's file of version {Version}.");

    private void Write(string file, string text)
    {
        DurableFile.CreateDirectory(directory.PathOf(Folder), secret: true);
        DurableFile.Write(directory.PathOf($"{Folder}/{file}"), text + "\n", secret: true);
    }
}
