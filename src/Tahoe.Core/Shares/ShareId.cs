namespace Tahoe.Core.Shares;

/// <summary>One share of one file.</summary>
public readonly record struct ShareId(StorageIndex Index, int Number)
{
    /// <summary>The erasure code works in GF(256), so a file has at most 256 shares, numbered from 0.</summary>
    public const int MaxNumber = 255;

    public override string ToString() => $"{Index}/{Number}";
}

public enum ShareKind
{
    Immutable,
    Mutable,
}
