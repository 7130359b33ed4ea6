using Tahoe.Core.Mutable;

namespace Tahoe.Client.Mutable.Surveys;

/// <summary>A recoverable version, and the numbers of its shares by server id.</summary>
internal sealed record Sighting(MutableVersion Version, ILookup<string, int> Holders);

/// <summary>What this client has learnt about one mutable file. It saves work and exposes a rollback, but never stands in for asking the servers.</summary>
internal sealed class FileMemory
{
    private const int SignaturesKept = 4;

    private readonly Lock gate = new();
    private readonly List<(MutableVersion Version, byte[] Signature)> goodSignatures = [];

    public SigningKey? Key { get; set; }

    public Sighting? Newest { get; private set; }

    /// <summary>Of all versions that were seen or sent, recoverable or not.</summary>
    public ulong HighestSequence { get; private set; }

    /// <summary>The last version that this client sent without success. Nobody was told that it stands.</summary>
    public MutableVersion? Abandoned { get; set; }

    /// <param name="publicKey">Already checked against the cap.</param>
    public bool IsSigned(MutableVersion version, ReadOnlySpan<byte> signature, ReadOnlySpan<byte> publicKey)
    {
        lock (gate)
        {
            foreach (var good in goodSignatures)
            {
                if (good.Version == version && signature.SequenceEqual(good.Signature))
                {
                    return true;
                }
            }

            var signed = SigningKey.Verify(publicKey, version, signature);
            if (signed)
            {
                NoteSigned(version, signature.ToArray());
            }

            return signed;
        }
    }

    public void NoteSigned(MutableVersion version, byte[] signature)
    {
        lock (gate)
        {
            HighestSequence = Math.Max(HighestSequence, version.Sequence);
            goodSignatures.Add((version, signature));
            goodSignatures.RemoveRange(0, Math.Max(0, goodSignatures.Count - SignaturesKept));
        }
    }

    /// <param name="evenIfOlder">Gives up on the newer version seen before.</param>
    public void NoteRecoverable(Sighting sighting, bool evenIfOlder = false)
    {
        lock (gate)
        {
            if (evenIfOlder || Newest is null || sighting.Version.Sequence >= Newest.Version.Sequence)
            {
                Newest = sighting;
            }
        }
    }
}
