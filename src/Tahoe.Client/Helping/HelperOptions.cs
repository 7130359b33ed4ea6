namespace Tahoe.Client.Helping;

/// <param name="SpoolDirectory">Holds ciphertext until its shares are stored. Any file in it may be deleted.</param>
public sealed record HelperOptions(string SpoolDirectory)
{
    public const long DefaultMaxSpace = 10_000_000_000;
    public static readonly TimeSpan DefaultExpiry = TimeSpan.FromDays(7);

    /// <summary>The most that the spool holds. A file counts with its whole size while it is arriving.</summary>
    public long MaxSpace { get; init; } = DefaultMaxSpace;

    /// <summary>What the spool leaves free on its disk.</summary>
    public long ReservedSpace { get; init; }

    /// <summary>How long a partial file waits for its client to come back.</summary>
    public TimeSpan ExpireAfter { get; init; } = DefaultExpiry;
}
