using System.Globalization;
using Microsoft.Extensions.Logging;

namespace Tahoe.Network.Logs;

/// <summary>Hands a node's log to those who follow it. Logging never waits for them.</summary>
/// <param name="keptLevel">The latest lines from this level up are kept for new followers.</param>
public sealed class LogFeed(LogLevel keptLevel, TimeProvider clock) : ILoggerProvider
{
    private const int KeptLines = 100;
    private const int MaxTextLength = 8192;
    private const int MaxFields = 16;

    private readonly Lock gate = new();
    private readonly Queue<LogLine> recent = [];
    private readonly List<LogBuffer> followers = [];
    private readonly LogLevel keptLevel = keptLevel;
    private volatile LogLevel wanted = keptLevel;

    public ILogger CreateLogger(string categoryName) => new Logger(this, categoryName);

    /// <returns>A buffer that starts with the recent lines, and fills until it is disposed.</returns>
    public LogBuffer Follow(LogLevel least)
    {
        lock (gate)
        {
            var buffer = new LogBuffer(least, clock, Unfollow);
            foreach (var line in recent)
            {
                buffer.Offer(line);
            }

            followers.Add(buffer);
            wanted = least < wanted ? least : wanted;
            return buffer;
        }
    }

    public void Dispose()
    {
    }

    private static string Clip(string? text) => text is { Length: > MaxTextLength } ? text[..MaxTextLength] : text ?? "";

    private void Unfollow(LogBuffer buffer)
    {
        lock (gate)
        {
            followers.Remove(buffer);
            wanted = followers.Select(follower => follower.Least).Append(keptLevel).Min();
        }
    }

    private void Publish(LogLevel level, string category, string message, IEnumerable<KeyValuePair<string, object?>> state, Exception? exception)
    {
        var fields = new Dictionary<string, string>();
        foreach (var (name, value) in state.Where(field => field.Key != "{OriginalFormat}").Take(MaxFields))
        {
            fields[name] = Clip(Convert.ToString(value, CultureInfo.InvariantCulture));
        }

        var line = new LogLine(clock.GetUtcNow(), level, category, Clip(message), fields, Clip(exception?.ToString()));
        lock (gate)
        {
            if (level >= keptLevel)
            {
                recent.Enqueue(line);
                if (recent.Count > KeptLines)
                {
                    recent.Dequeue();
                }
            }

            followers.ForEach(follower => follower.Offer(line));
        }
    }

    private sealed class Logger(LogFeed feed, string category) : ILogger
    {
        public IDisposable? BeginScope<TState>(TState state)
            where TState : notnull => null;

        public bool IsEnabled(LogLevel logLevel) => logLevel >= feed.wanted && logLevel != LogLevel.None;

        public void Log<TState>(LogLevel logLevel, EventId eventId, TState state, Exception? exception, Func<TState, Exception?, string> formatter)
        {
            if (IsEnabled(logLevel))
            {
                feed.Publish(logLevel, category, formatter(state, exception), state as IEnumerable<KeyValuePair<string, object?>> ?? [], exception);
            }
        }
    }
}
