using Tahoe.Core.Shares;

namespace Tahoe.Core.Caps;

/// <summary>A cap of a kind that some later program knows. It is kept to the letter, prefix included.</summary>
public sealed class UnknownCap : Cap
{
    /// <summary>Marks a cap as alleged to be read-only.</summary>
    public const string ReadOnlyPrefix = "ro.";

    /// <summary>Marks a cap as alleged to be immutable, and so read-only too.</summary>
    public const string ImmutablePrefix = "imm.";

    internal UnknownCap(string text) => Text = text;

    public override string Text { get; }

    public bool IsAllegedImmutable => Text.StartsWith(ImmutablePrefix, StringComparison.Ordinal);

    public bool IsAllegedReadOnly => IsAllegedImmutable || Text.StartsWith(ReadOnlyPrefix, StringComparison.Ordinal);

    public override StorageIndex? Index => null;

    public override Cap? ReadOnly => IsAllegedReadOnly ? this : null;

    public override Cap? Verifier => null;
}
