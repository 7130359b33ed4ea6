using Tahoe.Core.Caps;
using Tahoe.Core.Shares;

namespace Tahoe.Node.Servers;

/// <summary>A storage index as an operator gives it: by itself, or as any cap of the file.</summary>
public static class TypedIndex
{
    /// <exception cref="NodeException">The text is neither, and is not repeated in the message.</exception>
    public static StorageIndex Parse(string text) =>
        StorageIndex.TryParse(text.Trim().ToLowerInvariant(), out var index) ? index
        : Cap.TryParse(text.Trim(), out var cap) && cap is not UnknownCap
            ? cap.Index ?? throw new NodeException("A literal cap holds its file, so it has no storage index and no shares.")
            : throw new NodeException("Expected a storage index, which is 26 base32 characters, or a cap.");
}
