using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using Tahoe.Core.Addresses;
using Tahoe.Core.Text;

namespace Tahoe.Core.Announcements;

/// <summary>The typed view of a storage server's announcement, or of an <c>ann</c> entry in servers.yaml.</summary>
public sealed class StorageAnnouncement
{
    public const string Service = "storage";

    /// <summary>A client dials every NURL at once, so it takes only this many.</summary>
    internal const int MaxNurls = 16;

    private const string FurlField = "anonymous-storage-FURL";
    private const string NurlsField = "anonymous-storage-NURLs";
    private const string LoginField = "account-login-FURL";
    private const string SeedField = "permutation-seed-base32";

    /// <summary>Never fails: what is wrong with the entry goes to <see cref="Problem"/>, so that the server can still be listed.</summary>
    public StorageAnnouncement(string serverId, JsonElement body)
    {
        (ServerId, Body) = (serverId, body);
        IsOpen = Furl.TryParse(body.Text(FurlField), out var furl);

        // Write enablers derive from one tub id, and must not be sent to another.
        LoginFurl = Furl.TryParse(body.Text(LoginField), out var login) && login.TubId == (furl ?? login).TubId ? login : null;
        Furl = furl ?? LoginFurl;
        JsonElement[] listed = [.. body.Field(NurlsField, JsonValueKind.Array)?.EnumerateArray() ?? Enumerable.Empty<JsonElement>()];
        Nurls = [.. listed
            .Select(entry => entry.ValueKind == JsonValueKind.String && Nurl.TryParse(entry.GetString(), out var nurl) ? nurl : null)
            .OfType<Nurl>().Distinct().Take(MaxNurls)];
        var seed = FindSeed(serverId, body);
        PermutationSeed = seed;
        Problem =
            Furl is null ? $"{FurlField} is missing or is not a FURL"
            : seed is null ? $"{SeedField} is not base32"
            : listed.Length > 0 && Nurls.Count == 0 ? $"{NurlsField} holds no valid NURL"
            : null;
    }

    public string ServerId { get; }

    /// <summary>The JSON object, for fields that this view leaves out. It holds swissnums.</summary>
    public JsonElement Body { get; }

    public string Nickname => Body.Text("nickname") ?? "";

    public string Version => Body.Text("my-version") ?? "";

    /// <summary>Needed even over HTTP: lease secrets and write enablers derive from its tub id.</summary>
    public Furl? Furl { get; }

    /// <summary>False if it gives no swissnum for storage, so that a client has to log in. <see cref="Furl"/> is then <see cref="LoginFurl"/>.</summary>
    public bool IsOpen { get; }

    /// <summary>
    /// The operator has listed it, and so vouches that its NURLs lead to its FURL's tub, perhaps through a proxy with a certificate
    /// of its own. Any other server must prove its tub id, or it could collect the write enablers of the one that it names.
    /// </summary>
    public bool IsStatic { get; init; }

    /// <summary>Where a card's holder logs in. Its swissnum is no secret.</summary>
    public Furl? LoginFurl { get; }

    public IReadOnlyList<Nurl> Nurls { get; }

    public ReadOnlyMemory<byte> PermutationSeed { get; }

    /// <summary>Why no protocol could use this server, or null.</summary>
    public string? Problem { get; }

    /// <summary>The fields that a storage server adds to its announcement.</summary>
    /// <param name="permutationSeed">In base32, as in the node's <c>permutation-seed</c> file.</param>
    public static JsonObject Describe(Furl furl, IEnumerable<Nurl> nurls, string permutationSeed) => new()
    {
        [FurlField] = furl.Reveal(),
        [NurlsField] = new JsonArray([.. nurls.Select(nurl => JsonValue.Create(nurl.Reveal()))]),
        [SeedField] = permutationSeed,
    };

    /// <summary>The fields of a server that takes cards. They grant nothing.</summary>
    public static JsonObject DescribeLogin(Furl login, string permutationSeed) => new() { [LoginField] = login.Reveal(), [SeedField] = permutationSeed };

    public override string ToString() => ServerId;

    private static byte[]? FindSeed(string serverId, JsonElement body)
    {
        if (body.ValueKind == JsonValueKind.Object && body.TryGetProperty(SeedField, out _))
        {
            return body.Text(SeedField) is { } text && Base32.TryDecode(text, out var seed) ? seed : null;
        }

        return NodePublicKey.TryFromServerId(serverId, out var key) ? key.ToBytes() : SHA256.HashData(Encoding.UTF8.GetBytes(serverId));
    }
}
