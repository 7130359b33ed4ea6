namespace Tahoe.Storage.Instruments;

/// <summary>A share's data on its way to a client. It reports its time and its bytes once, when it is closed.</summary>
/// <param name="ticks">What opening the share took.</param>
internal sealed class TimedRead(Stream content, OperationTimer timer, long ticks, ServerInstruments instruments) : ReadOnlyStream
{
    private long bytes;
    private bool failed;
    private bool reported;

    public override long Length => content.Length;

    public override long Position { get => content.Position; set => throw new NotSupportedException(); }

    public override async ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default)
    {
        var started = timer.Now;
        try
        {
            var count = await content.ReadAsync(buffer, cancellationToken);
            bytes += count;
            return count;
        }
        catch (Exception error) when (OperationTimer.IsFault(error))
        {
            failed = true;
            throw;
        }
        finally
        {
            ticks += timer.Now - started;
        }
    }

    public override async ValueTask DisposeAsync()
    {
        Report();
        await content.DisposeAsync();
        await base.DisposeAsync();
    }

    protected override void Dispose(bool disposing)
    {
        if (disposing && Report())
        {
            content.Dispose();
        }

        base.Dispose(disposing);
    }

    /// <returns>False if it had been done.</returns>
    private bool Report()
    {
        if (Interlocked.Exchange(ref reported, true))
        {
            return false;
        }

        timer.Record(ticks, failed);
        instruments.Sent(bytes);
        return true;
    }
}
