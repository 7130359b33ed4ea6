namespace Tahoe.Storage.Remote;

/// <param name="SpoolDirectory">Where the parts of uploads wait, in files that have no name.</param>
public sealed record RemoteOptions(string SpoolDirectory)
{
    /// <summary>Memory for reading ahead.</summary>
    public long CacheBytes { get; init; } = 64 << 20;

    /// <summary>How long a request is repeated.</summary>
    internal TimeSpan Patience { get; init; } = Retries.Patience;

    /// <summary>How much of what an upload has sent on stays in its spool, to be compared with a repeated write.</summary>
    internal long ReadBackBytes { get; init; } = 64 << 20;

    internal WriterClaim? Claim { get; init; }
}
