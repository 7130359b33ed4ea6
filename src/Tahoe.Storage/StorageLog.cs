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

    [LoggerMessage(LogLevel.Warning, "The record of share {Share} stays unsettled until the next start")]
    public static partial void ShareUnsettled(this ILogger logger, ShareId share, Exception cause);
}
