namespace Tahoe.Client.Helping;

/// <summary>What a helper is doing, and has done since it started.</summary>
/// <param name="Incoming">Files that are arriving, or waiting for their clients to come back.</param>
public sealed record HelperStatus(
    long ActiveUploads, long Requests, long AlreadyPresent, long NeedUpload, long Resumes, long FetchedBytes, long EncodedBytes, SpoolUse Incoming, SpoolUse Encoding);

/// <param name="OldBytes">In files that have not grown for 48 hours.</param>
public readonly record struct SpoolUse(int Files, long Bytes, long OldBytes);
