using System.Diagnostics.CodeAnalysis;
using Tahoe.Core.Shares;

namespace Tahoe.Core.Caps;

/// <summary>A capability: the name of a file or directory, and the authority to verify, read or write it.</summary>
public abstract class Cap : IEquatable<Cap>
{
    private protected Cap()
    {
    }

    /// <summary>The cap as users write it. It carries the authority, so <see cref="ToString"/> leaves it out.</summary>
    public abstract string Text { get; }

    /// <summary>Where the shares are. Null for literal and unknown caps.</summary>
    public abstract StorageIndex? Index { get; }

    /// <summary>Whether this cap reads something that can change.</summary>
    public virtual bool IsMutable => false;

    public virtual bool IsWriteable => false;

    /// <summary>This cap without the authority to write. Null for an unknown cap that may have it.</summary>
    public abstract Cap? ReadOnly { get; }

    /// <summary>The cap that checks shares but cannot decrypt them. Null for literal and unknown caps.</summary>
    public abstract Cap? Verifier { get; }

    /// <summary>Text of no known kind becomes an <see cref="UnknownCap"/>.</summary>
    /// <exception cref="FormatException">It is a malformed cap of a known kind, or its <c>ro.</c> or <c>imm.</c> prefix is untrue.</exception>
    public static Cap Parse(string text) => CapParser.Parse(text, out var problem) ?? throw new FormatException(problem);

    public static bool TryParse(string text, [NotNullWhen(true)] out Cap? cap) => (cap = CapParser.Parse(text, out _)) is not null;

    public bool Equals(Cap? other) => Text == other?.Text;

    public override bool Equals(object? obj) => Equals(obj as Cap);

    public override int GetHashCode() => Text.GetHashCode(StringComparison.Ordinal);

    public override string ToString() => Index is { } index ? $"{GetType().Name} for {index}" : GetType().Name;
}

/// <summary>A cap of a known kind that names bytes. A directory's cap wraps one.</summary>
public abstract class FileCap : Cap
{
    private protected FileCap()
    {
    }

    public sealed override string Text => field ??= $"URI:{Kind}:{Fields}";

    public override FileCap ReadOnly => this;

    public abstract override FileCap? Verifier { get; }

    internal abstract string Kind { get; }

    internal abstract string Fields { get; }
}
