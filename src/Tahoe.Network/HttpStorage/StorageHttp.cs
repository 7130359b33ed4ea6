using System.Net;
using Tahoe.Core.Shares;

namespace Tahoe.Network.HttpStorage;

/// <summary>The names and statuses on which both ends agree.</summary>
internal static class StorageHttp
{
    public const string Root = "/storage/v1/";
    public const string Cbor = "application/cbor";
    public const string Octets = "application/octet-stream";
    public const string Text = "text/plain";

    public const string SecretsHeader = "X-Tahoe-Authorization";
    public const string RenewSecret = "lease-renew-secret";
    public const string CancelSecret = "lease-cancel-secret";
    public const string UploadSecret = "upload-secret";
    public const string WriteEnabler = "write-enabler";

    public const string Immutable = "immutable";
    public const string Mutable = "mutable";

    private static readonly Dictionary<StorageFailure, HttpStatusCode> Statuses = new()
    {
        [StorageFailure.Unavailable] = HttpStatusCode.ServiceUnavailable,
        [StorageFailure.Unauthorized] = HttpStatusCode.Unauthorized,
        [StorageFailure.Prohibited] = HttpStatusCode.Forbidden,
        [StorageFailure.NoSpace] = HttpStatusCode.InsufficientStorage,
        [StorageFailure.TooLarge] = HttpStatusCode.RequestEntityTooLarge,
        [StorageFailure.BadRequest] = HttpStatusCode.BadRequest,
        [StorageFailure.Broken] = HttpStatusCode.InternalServerError,
    };

    public static string NameOf(ShareKind kind) => kind == ShareKind.Mutable ? Mutable : Immutable;

    public static HttpStatusCode StatusOf(StorageFailure failure) => Statuses[failure];

    public static StorageFailure FailureOf(HttpStatusCode status) => status switch
    {
        HttpStatusCode.RequestTimeout or HttpStatusCode.TooManyRequests or HttpStatusCode.BadGateway or HttpStatusCode.GatewayTimeout => StorageFailure.Unavailable,
        _ => Statuses.Where(entry => entry.Value == status).Select(entry => entry.Key).FirstOrDefault(StorageFailure.Broken),
    };
}
