using Tahoe.Foolscap.Tubs;

namespace Tahoe.Foolscap.Calls;

/// <summary>Tells a silent peer from a slow one. All calls share one stream, so a call is not neglected while bulk data is ahead of it.</summary>
internal sealed class Liveness(FoolscapOptions options, TimeProvider clock)
{
    public static readonly TimeSpan SilenceLimit = TimeSpan.FromMinutes(2);

    /// <summary>A message this large counts as bulk data.</summary>
    public const int BulkBytes = 16 * 1024;

    private readonly long opened = clock.GetTimestamp();
    private long received = clock.GetTimestamp();
    private long receivedBulk = clock.GetTimestamp();
    private long pinged = clock.GetTimestamp();

    /// <summary>How often <see cref="Judge"/> and <see cref="TakePing"/> should be asked.</summary>
    public TimeSpan Interval { get; } = new[] { TimeSpan.FromSeconds(10), options.KeepAlive, options.Disconnect }.Min()!.Value / 2;

    /// <summary>The timestamp of the last answer, or of bulk data in either direction.</summary>
    public long Progressed { get; private set; }

    /// <summary>While this end is not reading, silence says nothing about the peer.</summary>
    public bool IsListening
    {
        get;
        set => (received, field) = (clock.GetTimestamp(), value);
    } = true;

    /// <summary>The peer called this node, and has yet to show a swissnum.</summary>
    public bool IsStranger { get; set; }

    public void NoteProgress() => Progressed = clock.GetTimestamp();

    public void NoteReceived(long messageBytes)
    {
        received = clock.GetTimestamp();
        if (messageBytes >= BulkBytes)
        {
            Progressed = receivedBulk = received;
        }
    }

    /// <returns>Why to give the peer up, or null.</returns>
    public string? Judge(long? callWaitingSince, long? writeWaitingSince, bool insideMessage) =>
        Neglected(callWaitingSince) ? "no answer in time"
        : Neglected(writeWaitingSince) ? "the peer has stopped reading"
        : IsStranger && clock.GetElapsedTime(opened) >= SilenceLimit ? "the peer showed no swissnum in time"
        : IsListening && insideMessage && clock.GetElapsedTime(received) >= SilenceLimit ? "the peer fell silent inside a message"
        : IsListening && clock.GetElapsedTime(received) >= options.Disconnect ? "nothing came within timeout.disconnect"
        : null;

    public bool TakePing()
    {
        var due = clock.GetElapsedTime(Math.Max(received, pinged)) >= options.KeepAlive;
        pinged = due ? clock.GetTimestamp() : pinged;
        return due;
    }

    private bool Neglected(long? since) => since is not null && clock.GetElapsedTime(Math.Max(since.Value, receivedBulk)) >= SilenceLimit;
}
