using System.Globalization;
using Tahoe.Core.Ciphers;
using Tahoe.Core.ErasureCoding;
using Tahoe.Core.Hashing;
using Tahoe.Core.Immutable;
using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;
using Tahoe.Core.Text;

namespace Tahoe.Core.Caps;

/// <summary>A file so small that the cap holds it.</summary>
public sealed class LiteralCap(ReadOnlySpan<byte> data) : FileCap
{
    /// <summary>Uploads up to this size become literal caps.</summary>
    public const int MaxUploadSize = 55;

    public ReadOnlyMemory<byte> Data { get; } = data.ToArray();

    public override StorageIndex? Index => null;

    public override FileCap? Verifier => null;

    internal override string Kind => "LIT";

    internal override string Fields => Base32.Encode(Data.Span);
}

/// <summary>Reads an immutable file.</summary>
public sealed class ChkCap : FileCap
{
    public ChkCap(Secret key, Hash extensionHash, int needed, int total, long size)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(key.Bytes.Length, AesCtr.KeyLength);
        ChkVerifyCap.Validate(needed, total, size);
        (Key, ExtensionHash, Needed, Total, Size) = (key, extensionHash, needed, total, size);
    }

    public Secret Key { get; }

    public Hash ExtensionHash { get; }

    public int Needed { get; }

    public int Total { get; }

    public long Size { get; }

    public override StorageIndex? Index => Verifier.Index;

    // Derived on demand: a large directory parses thousands of caps that nobody opens.
    public override ChkVerifyCap Verifier => field ??= new(ChkHashes.StorageIndexOf(Key), ExtensionHash, Needed, Total, Size) { Tail = Tail };

    /// <inheritdoc cref="ChkVerifyCap.Tail"/>
    internal string? Tail { get; init; }

    internal override string Kind => "CHK";

    internal override string Fields => Base32.Encode(Key.Bytes) + (Tail ?? ChkVerifyCap.FormatTail(ExtensionHash, Needed, Total, Size));
}

/// <summary>Finds and checks an immutable file's ciphertext.</summary>
public sealed class ChkVerifyCap : FileCap
{
    public ChkVerifyCap(StorageIndex index, Hash extensionHash, int needed, int total, long size)
    {
        Validate(needed, total, size);
        (StorageIndex, ExtensionHash, Needed, Total, Size) = (index, extensionHash, needed, total, size);
    }

    public StorageIndex StorageIndex { get; }

    /// <summary>The hash of the file's <see cref="UriExtension"/>, from which every other check follows.</summary>
    public Hash ExtensionHash { get; }

    public int Needed { get; }

    public int Total { get; }

    public long Size { get; }

    public override StorageIndex? Index => StorageIndex;

    public override ChkVerifyCap Verifier => this;

    /// <summary>The text from the colon before the hash, where the parser has it at hand. A listing writes thousands.</summary>
    internal string? Tail { get; init; }

    internal override string Kind => "CHK-Verifier";

    internal override string Fields => StorageIndex + (Tail ?? FormatTail(ExtensionHash, Needed, Total, Size));

    internal static void Validate(int needed, int total, long size)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(ReedSolomon.IsValid(needed, total), true);
        ArgumentOutOfRangeException.ThrowIfNegative(size);
    }

    internal static string FormatTail(Hash extensionHash, int needed, int total, long size) =>
        string.Create(CultureInfo.InvariantCulture, $":{extensionHash}:{needed}:{total}:{size}");
}
