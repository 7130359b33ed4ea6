using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Console;
using Tahoe.Network.Logs;

namespace Tahoe.Node.Running;

internal static partial class NodeLogs
{
    public static ILoggerFactory Create(LogLevel least, bool asJson, LogFeed feed) => LoggerFactory.Create(logs => logs
        .SetMinimumLevel(least)
        // Below this level the frameworks log request addresses, which hold caps.
        .AddFilter("Microsoft", least > LogLevel.Warning ? least : LogLevel.Warning)
        .AddFilter("Grpc", LogLevel.Critical)
        // The feed's followers choose their own level. A provider with rules of its own obeys no others.
        .AddProvider(feed)
        .AddFilter<LogFeed>(null, LogLevel.Debug)
        .AddFilter<LogFeed>("Microsoft", LogLevel.Warning)
        .AddFilter<LogFeed>("Grpc", LogLevel.Critical)
        .AddConsole(console =>
        {
            console.LogToStandardErrorThreshold = LogLevel.Trace;

            // A reader that has stopped reading must not stall the node.
            console.QueueFullMode = ConsoleLoggerQueueFullMode.DropWrite;
        })
        .AddSimpleConsole(format => (format.SingleLine, format.UseUtcTimestamp, format.TimestampFormat) = (true, true, "yyyy-MM-ddTHH:mm:ssZ "))
        .AddJsonConsole(format => (format.UseUtcTimestamp, format.TimestampFormat) = (true, "yyyy-MM-ddTHH:mm:ss.fffZ"))
        .AddConsole(console => console.FormatterName = asJson ? ConsoleFormatterNames.Json : ConsoleFormatterNames.Simple));

    public static void ConfigurationWarning(this ILoggerFactory logs, string warning) => LogWarning(logs.CreateLogger("Tahoe.Node.Configuration"), warning);

    [LoggerMessage(LogLevel.Information, "The {Kind} is running, as {Version}")]
    public static partial void LogRunning(ILogger logger, string kind, string version);

    [LoggerMessage(LogLevel.Information, "The {Kind} is stopping")]
    public static partial void LogStopping(ILogger logger, string kind);

    [LoggerMessage(LogLevel.Warning, "{Warning}")]
    private static partial void LogWarning(ILogger logger, string warning);
}
