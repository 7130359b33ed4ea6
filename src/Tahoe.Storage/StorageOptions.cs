using Tahoe.Core.Accounts;
using Tahoe.Storage.Blacklists;
using Tahoe.Storage.Expiry;
using Tahoe.Storage.Space;

namespace Tahoe.Storage;

public sealed record StorageOptions
{
    /// <summary>Takes no new share and lets none grow. Reads, leases and other changes to mutable shares go on.</summary>
    public bool ReadOnly { get; init; }

    /// <summary>Bytes of the backend's free space that new and growing shares must leave alone.</summary>
    public long ReservedSpace { get; init; }

    /// <summary>The most share data to hold, counting uploads in flight. Null for no cap.</summary>
    public long? MaxSpace { get; init; }

    public ExpiryPolicy Expiry { get; init; } = new();

    public BlacklistFile? Blacklist { get; init; }

    /// <summary>Keys whose cards are honoured, besides those that the store holds.</summary>
    public IReadOnlyList<KnownKey> RootKeys { get; init; } = [];

    /// <summary>Room for the files that a node writes when it starts. The server makes it again whenever it can.</summary>
    public Ballast? Ballast { get; init; }

    /// <summary>No server of this kind has used the store yet, so no lease database has been lost: see <see cref="Backends.StoreMarker"/>.</summary>
    public bool IsFirstUse { get; init; }

    /// <summary>Shares per second that the accounting crawler looks at, and that expiry deletes. Null for no limit.</summary>
    public int? CrawlRate { get; init; } = 1000;

    /// <summary>From the start of one crawl to the start of the next.</summary>
    public TimeSpan CrawlInterval { get; init; } = TimeSpan.FromDays(1);

    /// <summary>Bytes per second that the scrub reads. 0 turns it off.</summary>
    public long ScrubRate { get; init; }

    /// <summary>From the start of one scrub to the start of the next.</summary>
    public TimeSpan ScrubInterval { get; init; } = TimeSpan.FromDays(31);

    /// <summary>How long an upload may go without a write before it is dropped.</summary>
    public TimeSpan UploadTimeout { get; init; } = TimeSpan.FromMinutes(30);

    public StorageLimits Limits { get; init; } = new();

    internal void Validate()
    {
        ArgumentOutOfRangeException.ThrowIfNegative(ReservedSpace);
        ArgumentOutOfRangeException.ThrowIfNegative(MaxSpace ?? 0);
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(CrawlRate ?? 1);
        ArgumentOutOfRangeException.ThrowIfNegative(ScrubRate);
        ArgumentOutOfRangeException.ThrowIfLessThan(Expiry.LeaseDuration, TimeSpan.Zero);
        ArgumentOutOfRangeException.ThrowIfLessThanOrEqual(UploadTimeout, TimeSpan.Zero);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(UploadTimeout, TimeSpan.FromDays(31));

        // Sums over all the shares of an index must not overflow.
        ArgumentOutOfRangeException.ThrowIfGreaterThan(Limits.ImmutableShareSize, 1L << 52);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(Limits.MutableShareSize, 1L << 52);
    }
}

/// <summary>The most that the server accepts or keeps. The defaults lie above what real use needs.</summary>
public sealed record StorageLimits
{
    /// <summary>4 TiB, which fits in one S3 object.</summary>
    public long ImmutableShareSize { get; init; } = 1L << 42;

    /// <summary>4 GiB. Each change copies the share, so this also bounds the work of one.</summary>
    public long MutableShareSize { get; init; } = 1L << 32;

    /// <summary>Immutable shares allocated and not yet complete. Each may hold a file open. An outermost account may have half.</summary>
    public int UploadsInFlight { get; init; } = 4096;

    /// <summary>An outermost account may have half this many leaseholders on one share, each of which slows a change to it.</summary>
    internal int AccountsPerShare { get; init; } = 2048;

    /// <summary>Separate written ranges in one unfinished upload.</summary>
    public int RangesPerUpload { get; init; } = 1024;

    /// <summary>Ranges in a read vector, and tests of one share.</summary>
    public int ReadsPerVector { get; init; } = 256;

    /// <summary>Writes to one mutable share in one request. Python Tahoe sends one per 128 KiB segment.</summary>
    public int WritesPerVector { get; init; } = 65_536;

    /// <summary>Bytes that a read vector yields from all the shares of a slot together.</summary>
    public int ReadVectorBytes { get; init; } = 16 * 1024 * 1024;

    /// <summary>Corruption advisories kept, and as many of the scrub's findings. The oldest go first.</summary>
    public int Advisories { get; init; } = 1000;

    /// <summary>Characters kept of an advisory's reason.</summary>
    public int AdvisoryLength { get; init; } = 1000;
}
