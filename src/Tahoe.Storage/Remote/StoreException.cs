namespace Tahoe.Storage.Remote;

/// <summary>One failed request to an <see cref="IObjectStore"/>.</summary>
/// <param name="detail">The store's own code for the error. The SDK's exception is left out, since it may quote a signature.</param>
public sealed class StoreException(StoreProblem problem, string detail) : Exception(detail)
{
    public StoreProblem Problem { get; } = problem;

    /// <param name="translate">Gives null for an error that is not the SDK's report of a failed request.</param>
    public static async Task<T> TranslateAsync<T>(Func<Task<T>> request, Func<Exception, StoreException?> translate)
    {
        try
        {
            return await request();
        }
        catch (Exception error) when (translate(error) is { } translated)
        {
            throw translated;
        }
    }

    /// <summary>What an HTTP status means where the store's error code says no more.</summary>
    public static StoreProblem ProblemOf(int status) => status switch
    {
        // A 404 that names neither a key nor a bucket comes from something other than the store.
        0 or 404 or (>= 300 and < 400) => StoreProblem.Endpoint,
        401 => StoreProblem.Credentials,
        403 => StoreProblem.Permission,
        507 => StoreProblem.Full,
        408 or 429 or >= 500 => StoreProblem.Busy,
        _ => StoreProblem.Refused,
    };

    /// <summary>A sentence for the operator that names what is wrong.</summary>
    public string Explain(string store) => Problem switch
    {
        StoreProblem.Endpoint => $"The endpoint of {store} cannot be reached ({Message}).",
        StoreProblem.Busy => $"The service behind {store} is busy or failing ({Message}).",
        StoreProblem.Credentials => $"The credentials for {store} are missing or wrong ({Message}).",
        StoreProblem.Permission => $"A permission on {store} is lacking ({Message}).",
        StoreProblem.Missing => $"There is no {store} ({Message}). Check its name, or run `tahoe admin create-container`.",
        StoreProblem.Full => $"There is no room in {store} ({Message}).",
        _ => $"A request to {store} was refused ({Message}).",
    };
}

public enum StoreProblem
{
    /// <summary>No connection, or no whole answer.</summary>
    Endpoint,

    /// <summary>Throttling, or a fault of the service.</summary>
    Busy,
    Credentials,
    Permission,

    /// <summary>The bucket, container or schema does not exist.</summary>
    Missing,
    Full,
    Refused,
}
