using Tahoe.Core.Secrets;

namespace Tahoe.Core.Shares;

public sealed record ServerVersion(
    string ApplicationVersion, long MaximumImmutableShareSize, long MaximumMutableShareSize, long AvailableSpace);

public readonly record struct ByteRange(long Offset, long Length)
{
    public long End => Offset + Length;
}

/// <summary>32 bytes each. No server acts on the cancel secret, but every protocol carries it.</summary>
public sealed record LeaseSecrets(Secret Renew, Secret Cancel);

/// <summary>An open read: <paramref name="Content"/> yields <paramref name="Length"/> bytes, which is 0 past the share's end.</summary>
public sealed record ShareRead(long Length, Stream Content) : IAsyncDisposable
{
    public ValueTask DisposeAsync() => Content.DisposeAsync();
}

/// <param name="AlreadyHave">Every complete share under the index, asked for or not.</param>
public sealed record Allocation(IReadOnlySet<int> AlreadyHave, IReadOnlySet<int> Allocated);

/// <param name="Required">What is still missing, in order.</param>
public sealed record WriteResult(WriteOutcome Outcome, IReadOnlyList<ByteRange> Required);

public enum WriteOutcome
{
    /// <summary>Accepted, and more is required.</summary>
    Partial,
    Complete,

    /// <summary>Other bytes were already written there.</summary>
    Conflict,
    BeyondAllocation,
    NoSuchUpload,
    WrongSecret,
}

public enum AbortOutcome
{
    Aborted,
    AlreadyComplete,
    NoSuchUpload,
    WrongSecret,
}

/// <summary>Passes if reading <paramref name="Range"/> gives <paramref name="Specimen"/>. An absent share reads as empty.</summary>
public sealed record ShareTest(ByteRange Range, ReadOnlyMemory<byte> Specimen);

public sealed record ShareWrite(long Offset, ReadOnlyMemory<byte> Data);

/// <param name="NewLength">Applied after the writes. It only truncates, and 0 deletes the share.</param>
public sealed record ShareChange(IReadOnlyList<ShareTest> Tests, IReadOnlyList<ShareWrite> Writes, long? NewLength);

/// <param name="Reads">For each share that the slot held, one entry per requested range.</param>
public sealed record SlotResult(SlotOutcome Outcome, IReadOnlyDictionary<int, IReadOnlyList<ReadOnlyMemory<byte>>> Reads);

public enum SlotOutcome
{
    Written,
    TestFailed,
    WrongWriteEnabler,
}
