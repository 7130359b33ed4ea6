using Microsoft.AspNetCore.Http;
using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;

namespace Tahoe.Network.HttpStorage;

/// <summary>The secrets in a request's <c>X-Tahoe-Authorization</c> headers.</summary>
internal readonly struct RequestSecrets
{
    private const int LeaseSecretBytes = 32;
    private const int MaxSecretBytes = 256;

    private readonly string[] names;
    private readonly Secret[] values;

    /// <summary>Requires exactly the secrets named.</summary>
    public RequestSecrets(HttpRequest request, params string[] names)
    {
        this.names = names;
        values = new Secret[names.Length];
        Span<byte> bytes = stackalloc byte[MaxSecretBytes];
        foreach (var header in request.Headers[StorageHttp.SecretsHeader])
        {
            // HTTP allows repeated headers to be joined with commas.
            foreach (var entry in header!.Split(',', StringSplitOptions.TrimEntries))
            {
                if (entry.Split(' ', 2) is not [var name, var text] || Array.IndexOf(names, name) is not (>= 0 and var position))
                {
                    throw WrongSet(names);
                }

                var isLease = name is StorageHttp.RenewSecret or StorageHttp.CancelSecret;
                values[position] = Convert.TryFromBase64Chars(text, bytes, out var length) && (isLease ? length == LeaseSecretBytes : length > 0)
                    ? new(bytes[..length])
                    : throw Refusal($"The {name} must be {(isLease ? $"{LeaseSecretBytes}" : $"1 to {MaxSecretBytes}")} bytes in base64.");
            }
        }

        if (Array.Exists(values, value => value is null))
        {
            throw WrongSet(names);
        }
    }

    public LeaseSecrets Lease => new(this[StorageHttp.RenewSecret], this[StorageHttp.CancelSecret]);

    public Secret this[string name] => values[Array.IndexOf(names, name)];

    private static StorageServerException WrongSet(string[] names) => Refusal($"{StorageHttp.SecretsHeader} must give exactly: {string.Join(", ", names)}.");

    private static StorageServerException Refusal(string message) => new(StorageFailure.BadRequest, message);
}
