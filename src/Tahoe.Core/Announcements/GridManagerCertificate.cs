using System.Diagnostics.CodeAnalysis;
using System.Globalization;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using Tahoe.Core.Text;

namespace Tahoe.Core.Announcements;

/// <summary>A grid manager's signed word that one server may be given shares until some time.</summary>
public sealed class GridManagerCertificate
{
    private const string ListField = "grid-manager-certificates";

    // Each costs a signature check for each of a client's managers.
    private const int MaxPerServer = 64;

    private readonly string statement;
    private readonly byte[] signature;

    private GridManagerCertificate(string statement, byte[] signature, string serverKey, DateTimeOffset expires) =>
        (this.statement, this.signature, ServerKey, Expires) = (statement, signature, serverKey, expires);

    /// <summary>As in the server's <c>node.pubkey</c>.</summary>
    public string ServerKey { get; }

    public DateTimeOffset Expires { get; }

    /// <summary>Reads what <c>grid-manager sign</c> prints. It does not check the signature.</summary>
    public static bool TryParse(string json, [NotNullWhen(true)] out GridManagerCertificate? certificate)
    {
        certificate = null;
        try
        {
            var outer = JsonElement.Parse(json);
            if (outer.Text("certificate") is { } statement
                && Base32.TryDecode(outer.Text("signature") ?? "", out var signature) && signature.Length == 64
                && JsonElement.Parse(statement) is var terms
                && terms.Field("version", JsonValueKind.Number)?.GetRawText() == "1"
                && terms.Text("public_key") is { } key
                && DateTimeOffset.TryParse(terms.Text("expires"), CultureInfo.InvariantCulture, DateTimeStyles.AssumeUniversal, out var expires))
            {
                certificate = new(statement, signature, key, expires);
            }
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException)
        {
            // Not JSON, or a string in it is not text.
        }

        return certificate is not null;
    }

    /// <summary>Adds certificates to the fields that a server announces.</summary>
    public static void AddTo(JsonObject announcement, IEnumerable<GridManagerCertificate> certificates) => announcement[ListField] =
        new JsonArray([.. certificates.Select(each => new JsonObject { ["certificate"] = each.statement, ["signature"] = Base32.Encode(each.signature) })]);

    /// <summary>Whether the server announces an unexpired certificate for its own key, signed by one of <paramref name="managers"/>.</summary>
    public static bool Certifies(IReadOnlyCollection<NodePublicKey> managers, StorageAnnouncement server, DateTimeOffset now) =>
        NodePublicKey.TryFromServerId(server.ServerId, out var key)
        && server.Body.Field(ListField, JsonValueKind.Array)?.EnumerateArray().Take(MaxPerServer).Any(entry =>
            TryParse(entry.GetRawText(), out var certificate)
            && certificate.ServerKey == $"{key}"
            && certificate.Expires > now
            && managers.Any(manager => manager.Verify(Encoding.UTF8.GetBytes(certificate.statement), certificate.signature))) == true;
}
