using System.CommandLine;
using Tahoe.Core.Caps;
using Tahoe.Core.Shares;

namespace Tahoe.Cli.Invocation;

/// <summary>A storage index, or a cap that stands for its index.</summary>
internal sealed class IndexArgument : Argument<string>
{
    public IndexArgument()
        : base("INDEX") => Description = "A storage index, or any cap of the file.";

    public StorageIndex Read(ParseResult line)
    {
        var text = line.GetRequiredValue(this).Trim();
        return StorageIndex.TryParse(text.ToLowerInvariant(), out var index) ? index
            : Cap.TryParse(text, out var cap) && cap is not UnknownCap
                ? cap.Index ?? throw new CommandException("A literal cap holds its file, so it has no storage index and no shares.")
                : throw new CommandException("Expected a storage index, which is 26 base32 characters, or a cap.");
    }
}
