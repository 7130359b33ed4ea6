using Tahoe.Core.Shares;

namespace Tahoe.Core.Caps;

/// <summary>A file whose contents are a table of children.</summary>
public sealed class DirectoryCap(FileCap file) : Cap
{
    public FileCap File { get; } = file;

    // SSK directories came first, and so go without their file's kind: DIR2-RO, but DIR2-MDMF-RO.
    public override string Text => field ??= $"URI:DIR2{("-" + File.Kind).Replace("-SSK", "", StringComparison.Ordinal)}:{File.Fields}";

    public override StorageIndex? Index => File.Index;

    public override bool IsMutable => File.IsMutable;

    public override bool IsWriteable => File.IsWriteable;

    public override DirectoryCap ReadOnly => IsWriteable ? new(File.ReadOnly) : this;

    public override DirectoryCap? Verifier => File.Verifier is { } verifier ? new(verifier) : null;
}
