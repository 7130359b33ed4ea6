namespace Tahoe.Core.Shares;

/// <summary>A server could not be reached, or could not or would not do what was asked. The message holds no secret.</summary>
public sealed class StorageServerException(StorageFailure failure, string message, Exception? cause = null) : Exception(message, cause)
{
    public StorageFailure Failure { get; } = failure;
}

public enum StorageFailure
{
    /// <summary>No connection, no answer, or a backend outage. A later attempt may succeed.</summary>
    Unavailable,

    /// <summary>The swissnum is not accepted.</summary>
    Unauthorized,

    /// <summary>The operator's policy forbids it.</summary>
    Prohibited,

    /// <summary>The server is full or read-only.</summary>
    NoSpace,

    /// <summary>The request is past one of the server's limits.</summary>
    TooLarge,
    BadRequest,

    /// <summary>The stored share is damaged, the server failed, or its reply breaks the protocol.</summary>
    Broken,
}
