using Microsoft.Extensions.Logging;
using Tahoe.Core.Shares;

namespace Tahoe.Storage;

internal static partial class StorageLog
{
    [LoggerMessage(LogLevel.Warning, "Share {Share} cannot be read")]
    public static partial void ShareDamaged(this ILogger logger, ShareId share, Exception? cause);

    [LoggerMessage(LogLevel.Warning, "A client reports that share {Share} is corrupt")]
    public static partial void CorruptionAdvised(this ILogger logger, ShareId share);

    [LoggerMessage(LogLevel.Information, "Dropped the abandoned upload of share {Share}")]
    public static partial void UploadExpired(this ILogger logger, ShareId share);

    [LoggerMessage(LogLevel.Warning, "Share {Share} could not be stored")]
    public static partial void StoreFailed(this ILogger logger, ShareId share, Exception cause);

    [LoggerMessage(LogLevel.Warning, "The record of share {Share} stays unsettled until the next crawl")]
    public static partial void ShareUnsettled(this ILogger logger, ShareId share, Exception cause);

    [LoggerMessage(LogLevel.Warning, "Share {Share} has vanished from the store, so its record is dropped")]
    public static partial void ShareVanished(this ILogger logger, ShareId share);

    [LoggerMessage(LogLevel.Information, "Deleted share {Share}, whose leases have expired")]
    public static partial void ShareExpired(this ILogger logger, ShareId share);

    [LoggerMessage(LogLevel.Warning, "Share {Share} has expired, but could not be deleted")]
    public static partial void NotExpired(this ILogger logger, ShareId share, Exception cause);

    [LoggerMessage(LogLevel.Warning, "The scrub found share {Share} damaged. {Damage}")]
    public static partial void ScrubFound(this ILogger logger, ShareId share, string damage);

    [LoggerMessage(LogLevel.Warning, "The lease database is set aside and will be rebuilt from the store: {Cause}")]
    public static partial void DatabaseReplaced(this ILogger logger, string cause);

    [LoggerMessage(LogLevel.Warning, "The lease database is not the one last used with this store, so every share gets a starter lease")]
    public static partial void DatabaseStale(this ILogger logger);

    [LoggerMessage(LogLevel.Warning, "{Chore} is held up, and will try again")]
    public static partial void ChorePaused(this ILogger logger, string chore, Exception cause);
}
