using Tahoe.Core.Caps;

namespace Tahoe.Client.Directories;

/// <summary>What a link points at: a file or directory, or the caps of some later program, kept to the letter.</summary>
public sealed class LinkTarget
{
    private const string ReadOnlyPrefix = UnknownCap.ReadOnlyPrefix, ImmutablePrefix = UnknownCap.ImmutablePrefix;

    private readonly string? unknownWrite, unknownRead;

    public LinkTarget(Cap cap) => Cap = Reads(cap) ? cap : throw new ArgumentException("This cap reads no file or directory.", nameof(cap));

    private LinkTarget(string? write, string? read) => (unknownWrite, unknownRead) = (write, read);

    /// <summary>The strongest cap. Null if it is of an unknown kind.</summary>
    public Cap? Cap { get; }

    public string? WriteText => Cap is null ? unknownWrite : Cap.IsWriteable ? Cap.Text : null;

    /// <summary>An unknown cap starts with <c>ro.</c> or <c>imm.</c>, for the program that knows it to check.</summary>
    public string? ReadText => Cap is null ? unknownRead : Cap.ReadOnly!.Text;

    /// <summary>The strongest cap as text. Empty for a link with neither cap.</summary>
    public string Text => WriteText ?? ReadText ?? "";

    internal LinkTarget ReadOnly => Cap is null ? new(null, unknownRead) : Cap.IsWriteable ? new(Cap.ReadOnly!) : this;

    /// <summary>Whether a cap opens a file or directory, which unknown caps and verify caps do not.</summary>
    public static bool Reads(Cap cap) => (cap is DirectoryCap directory ? directory.File : cap) is not (UnknownCap or ChkVerifyCap or MutableVerifyCap);

    /// <summary>Reads the two slots of a link. A known cap in the write slot decides alone.</summary>
    /// <param name="name">The child's name, for errors.</param>
    /// <exception cref="DirectoryException">The caps contradict their slots or prefixes.</exception>
    public static LinkTarget Parse(string name, string? write, string? read)
    {
        (write, read) = (write is "" ? null : write, read is "" ? null : read);
        if ((write ?? read) is not { } strongest)
        {
            return new(null, null);
        }

        if (ParseCap(name, strongest) is var cap && Reads(cap))
        {
            return new(cap);
        }

        if (read is null)
        {
            return HasPrefix(strongest) ? new(null, strongest) : throw Refuse(
                DirectoryProblem.UnknownWriteCap, name, "has an unknown cap in its write slot alone. Give a read cap in the read slot (ro_uri).");
        }

        if (write is not null && read.StartsWith(ImmutablePrefix, StringComparison.Ordinal))
        {
            throw Refuse(DirectoryProblem.MustBeImmutable, name, "has a write cap, but a read cap that is marked immutable.");
        }

        read = HasPrefix(read) ? read : ReadOnlyPrefix + read;
        _ = ParseCap(name, read);
        return new(write, read);
    }

    /// <summary>This target as a child of an immutable directory.</summary>
    internal LinkTarget Frozen(string name)
    {
        if (Cap?.IsMutable ?? unknownWrite is not null)
        {
            throw Refuse(DirectoryProblem.MustBeImmutable, name, "is mutable, so it cannot be in an immutable directory.");
        }

        return unknownRead is null ? this : new(null, ImmutablePrefix + StoredReadText(immutable: true));
    }

    /// <summary>The read slot leaves out the prefix that the directory's own kind implies.</summary>
    internal string StoredReadText(bool immutable) => ReadText switch
    {
        null => "",
        var text when text.StartsWith(ReadOnlyPrefix, StringComparison.Ordinal) => text[ReadOnlyPrefix.Length..],
        var text when immutable && text.StartsWith(ImmutablePrefix, StringComparison.Ordinal) => text[ImmutablePrefix.Length..],
        var text => text,
    };

    private static bool HasPrefix(string text) =>
        text.StartsWith(ReadOnlyPrefix, StringComparison.Ordinal) || text.StartsWith(ImmutablePrefix, StringComparison.Ordinal);

    private static Cap ParseCap(string name, string text)
    {
        try
        {
            return Cap.Parse(text);
        }
        catch (FormatException error)
        {
            throw Refuse(DirectoryProblem.BadCap, name, $"has a cap that cannot be used. {error.Message}");
        }
    }

    private static DirectoryException Refuse(DirectoryProblem problem, string name, string reason) => new(problem, $"The child '{name}' {reason}");
}
