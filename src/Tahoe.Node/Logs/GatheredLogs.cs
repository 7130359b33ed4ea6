using System.Buffers;
using System.Globalization;
using Microsoft.Extensions.Logging;
using Microsoft.Win32.SafeHandles;
using Tahoe.Core.Addresses;
using Tahoe.Network.Logs;
using Tahoe.Node.Files;

namespace Tahoe.Node.Logs;

/// <summary>A log gatherer's JSON Lines files. Each start, each day and each full file begins another, and the oldest make room for it.</summary>
internal sealed partial class GatheredLogs(string directory, long fileSize, long maxSpace, TimeProvider clock, ILogger log) : IDisposable
{
    // No colons, which Windows refuses.
    private const string NameFormat = "yyyy-MM-dd'T'HH-mm-ss.fff'Z.jsonl'";

    private readonly SemaphoreSlim turn = new(1);
    private SafeFileHandle? file;
    private DateTime day;
    private long length;

    public long Lines { get; private set; }

    public bool IsFailing { get; private set; }

    /// <inheritdoc cref="LogSink"/>
    public async Task<bool> AppendAsync(TubId sender, string nickname, IReadOnlyList<LogLine> lines, CancellationToken cancellation)
    {
        await turn.WaitAsync(cancellation);
        try
        {
            var text = new ArrayBufferWriter<byte>();
            foreach (var line in lines)
            {
                line.WriteJson(text, ("TubId", $"{sender}"), ("Nickname", nickname));
            }

            Append(text.WrittenSpan);
            (Lines, IsFailing) = (Lines + lines.Count, false);
            return true;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            if (!IsFailing)
            {
                LogUnwritten(log, error.Message);
            }

            IsFailing = true;
            return false;
        }
        finally
        {
            turn.Release();
        }
    }

    public void Dispose()
    {
        file?.Dispose();
        turn.Dispose();
    }

    private static DateTime? StartOf(FileInfo file) =>
        DateTime.TryParseExact(file.Name, NameFormat, CultureInfo.InvariantCulture, DateTimeStyles.None, out var start) ? start : null;

    private void Append(ReadOnlySpan<byte> text)
    {
        var now = clock.GetUtcNow().UtcDateTime;
        if (file is null || now.Date != day || (length > 0 && length + text.Length > fileSize))
        {
            file?.Dispose();
            file = null;
            (file, day, length) = (Begin(now), now.Date, 0);
        }

        try
        {
            RandomAccess.Write(file, text, length);
            RandomAccess.FlushToDisk(file);
            length += text.Length;
        }
        catch (IOException)
        {
            // The sender repeats the batch, so none of it may stay.
            RandomAccess.SetLength(file, length);
            throw;
        }
    }

    private SafeFileHandle Begin(DateTime now)
    {
        var older = Directory.CreateDirectory(directory).EnumerateFiles().Where(each => StartOf(each) is not null).OrderByDescending(StartOf).ToList();
        var used = fileSize;
        foreach (var each in older.SkipWhile(each => (used += each.Length) <= maxSpace))
        {
            each.Delete();
        }

        // Names keep their order even if the clock goes back.
        var earliest = older is [var newest, ..] ? StartOf(newest)!.Value.AddMilliseconds(1) : now;
        var path = Path.Join(directory, (earliest > now ? earliest : now).ToString(NameFormat, CultureInfo.InvariantCulture));
        DurableFile.Write(path, "", secret: false);
        return File.OpenHandle(path, FileMode.Open, FileAccess.Write, FileShare.Read | FileShare.Delete);
    }

    [LoggerMessage(LogLevel.Error, "Cannot write the gathered logs, so the nodes keep their lines for now: {Reason}")]
    private static partial void LogUnwritten(ILogger log, string reason);
}
