using Tahoe.Core.Ciphers;
using Tahoe.Core.Secrets;

namespace Tahoe.Client.Transfers;

/// <summary>Holds a file until it can be encrypted: an immutable one until its key is known, a mutable one until its turn.</summary>
/// <remarks>
/// What reaches the disk is encrypted under a key that lives only in this object. Even a seekable source is spooled:
/// if it changed between the passes, other content would take this file's storage index for good.
/// </remarks>
internal sealed class Spool(string directory, long capacity) : IDisposable
{
    private readonly ScratchSpace space = new(directory, capacity);
    private readonly Secret? key = capacity > ScratchSpace.MemoryLimit ? Secret.Random(AesCtr.KeyLength) : null;

    /// <summary>Leaves <paramref name="plaintext"/> scrambled.</summary>
    public void Write(long offset, Span<byte> plaintext)
    {
        Scramble(offset, plaintext);
        space.Write(offset, plaintext);
    }

    public void Read(long offset, Span<byte> plaintext)
    {
        space.Read(offset, plaintext);
        Scramble(offset, plaintext);
    }

    public void Dispose() => space.Dispose();

    private void Scramble(long offset, Span<byte> data)
    {
        if (key is not null)
        {
            AesCtr.Transform(key, offset, data);
        }
    }
}
