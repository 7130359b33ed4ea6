using System.Collections.Concurrent;
using Tahoe.Core.Caps;
using Tahoe.Core.Mutable;
using Tahoe.Core.Shares;

namespace Tahoe.Client.Tests.Simulation;

/// <summary>A file of the simulation, and what reading it may give.</summary>
internal sealed class TrackedFile(FileCap cap, int needed, byte[] content)
{
    // A write that failed may still have landed.
    private readonly ConcurrentQueue<byte[]> attempted = new([content]);
    private readonly ConcurrentDictionary<MutableVersion, byte[]> versions = [];

    public FileCap Cap => cap;

    public StorageIndex Index => cap.Index!.Value;

    public int Needed => needed;

    public int Possibilities => attempted.Count;

    public byte[] NoteAttempt(byte[] next)
    {
        attempted.Enqueue(next);
        return next;
    }

    public void NotePatch(int offset, byte[] patch)
    {
        foreach (var old in attempted.Where(old => offset <= old.Length).ToList())
        {
            NoteAttempt([.. old[..offset], .. patch, .. old[Math.Min(old.Length, offset + patch.Length)..]]);
        }
    }

    /// <summary>Requires that someone wrote these bytes, and that a version never has other contents.</summary>
    public void RequireContents(MutableVersion version, byte[] bytes) => Assert.True(
        attempted.Any(each => each.SequenceEqual(bytes)) && versions.GetOrAdd(version, bytes).SequenceEqual(bytes), $"Version {version} of {Index} has wrong bytes.");

    /// <param name="isWhole">Whether the read succeeded. Otherwise it need only be right as far as it got.</param>
    public void RequireRange(int offset, int length, byte[] bytes, bool isWhole) => Assert.True(
        attempted.Select(each => each[Math.Min(offset, each.Length)..Math.Min(offset + length, each.Length)])
            .Any(range => range.AsSpan().StartsWith(bytes) && (!isWhole || range.Length == bytes.Length)),
        $"A read of {Index} gave wrong bytes.");

    public bool AreEnough(IEnumerable<Holding> shares) => shares.DistinctBy(share => share.Number).Count() >= needed;

    /// <summary>The newest version that has k of these shares.</summary>
    public MutableVersion? NewestOf(IEnumerable<Holding> shares) =>
        shares.Where(share => share.Version is not null).GroupBy(share => share.Version!).Where(AreEnough).Select(group => group.Key).Max(MutableVersion.Order);

    /// <summary>A reader that has seen a newer version, and then cannot fetch it, is right not to settle for an older one.</summary>
    public bool MustBeReadable(List<Holding> shares) => cap.IsMutable
        ? NewestOf(shares.Where(share => share.IsGood)) is { } good && good == NewestOf(shares)
        : AreEnough(shares.Where(share => share.IsGood));
}
