using System.Diagnostics.CodeAnalysis;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using Tahoe.Core.Text;

namespace Tahoe.Core.Announcements;

/// <summary>An announcement as it travels. Nothing in it is trusted until <see cref="TryVerify"/> succeeds.</summary>
/// <param name="Message">The signed JSON, which must be relayed byte for byte.</param>
/// <param name="Signature"><c>v0-</c> and base32.</param>
/// <param name="Key">The signer's server id.</param>
public sealed record SignedAnnouncement(ReadOnlyMemory<byte> Message, string Signature, string Key)
{
    public const int MaxMessageBytes = 32 * 1024;

    /// <param name="seqnum">Higher than in anything this key has announced before.</param>
    /// <param name="details">The service's own fields.</param>
    public static SignedAnnouncement Sign(NodeKey key, string service, string nickname, long seqnum, JsonObject details)
    {
        var body = new JsonObject
        {
            ["version"] = 0,
            ["nickname"] = nickname,
            ["app-versions"] = new JsonArray(),
            ["my-version"] = Product.FullVersion,
            ["oldest-supported"] = "1.0.0",
            ["service-name"] = service,
            ["seqnum"] = seqnum,
            ["nonce"] = Base32.Encode(RandomNumberGenerator.GetBytes(32)),
        };
        foreach (var (name, value) in details)
        {
            body[name] = value?.DeepClone();
        }

        var message = Encoding.UTF8.GetBytes(body.ToJsonString());
        return message.Length <= MaxMessageBytes
            ? new(message, NodePublicKey.VersionPrefix + Base32.Encode(key.Sign(message)), key.PublicKey.ServerId)
            : throw new ArgumentException($"An announcement holds at most {MaxMessageBytes} bytes.", nameof(details));
    }

    /// <summary>Fails if this is too large, is not signed by its key, or is not a JSON object that names a service.</summary>
    public bool TryVerify([NotNullWhen(true)] out Announcement? announcement)
    {
        announcement = null;
        Span<byte> signature = stackalloc byte[64];
        if (Message.Length > MaxMessageBytes
            || !NodePublicKey.TryFromServerId(Key, out var key)
            || !NodePublicKey.TryDecodeVersioned(Signature, signature)
            || !key.Verify(Message.Span, signature))
        {
            return false;
        }

        try
        {
            // JSON can spell strings that are not text. Finding them now spares every later reader an exception.
            for (var reader = new Utf8JsonReader(Message.Span); reader.Read();)
            {
                _ = reader.TokenType is JsonTokenType.String or JsonTokenType.PropertyName ? reader.GetString() : null;
            }

            var body = JsonElement.Parse(Message.Span, new() { MaxDepth = 16, AllowDuplicateProperties = false });
            return Announcement.TryCreate(Key, body, this, out announcement);
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException)
        {
            return false;
        }
    }
}
