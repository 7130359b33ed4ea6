using Tahoe.Core.Shares;

namespace Tahoe.Storage.Corruption;

/// <param name="Reason">Free of control characters, but a client's is a stranger's text.</param>
public sealed record CorruptionReport(ShareId Share, ShareKind Kind, CorruptionSource Source, DateTimeOffset ReportedAt, string Reason);

public enum CorruptionSource
{
    /// <summary>A client's word, which the server cannot check.</summary>
    Client,
    Scrub,
}
