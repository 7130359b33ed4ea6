using System.Text;
using System.Text.Json;
using Tahoe.Core.Announcements;

namespace Tahoe.Core.Authority;

/// <summary>A card that a server signed for a friend, and the server's announcement, as JSON.</summary>
public sealed record StorageOffer(MembershipCard Card, string Announcement)
{
    private const int MaxAnnouncementLength = 16 * 1024;

    public StorageAnnouncement Server => new(Card.Root.ServerId, JsonElement.Parse(Announcement));

    internal bool IsUsable()
    {
        try
        {
            return Announcement.Length <= MaxAnnouncementLength && Card.Limits.Server == Card.Root && Server is { Problem: null, LoginFurl: not null };
        }
        catch (JsonException)
        {
            return false;
        }
    }
}

/// <summary>What each side of an invitation sends the other: its key, proof that it has that key, and any storage that it offers.</summary>
public sealed record Greeting(NodePublicKey Key, StorageOffer? Offer, ReadOnlyMemory<byte> Signature)
{
    public static Greeting Sign(NodeKey sender, NodePublicKey receiver, Invitation invitation, StorageOffer? offer) =>
        new(sender.PublicKey, offer, sender.Sign(Signed(receiver, invitation, offer)));

    /// <summary>Whether it is signed for this exchange, and offers only the sender's own server, to the receiver.</summary>
    public bool IsFor(NodePublicKey receiver, Invitation invitation) =>
        Key.Verify(Signed(receiver, invitation, Offer), Signature.Span)
        && (Offer is null || (Offer.Card.Root == Key && Offer.Card.Holder == receiver && Offer.IsUsable()));

    private static byte[] Signed(NodePublicKey receiver, Invitation invitation, StorageOffer? offer) => Encoding.UTF8.GetBytes(
        $"tahoe-greeting-v1\n{receiver}\n{invitation.Furl.TubId}\n{invitation.Furl.Swissnum.Reveal()}\n{offer?.Card}\n{offer?.Announcement}");
}
