using System.CommandLine;
using Tahoe.Core.Shares;
using Tahoe.Node.Servers;

namespace Tahoe.Cli.Invocation;

/// <summary>A storage index, or a cap that stands for its index.</summary>
internal sealed class IndexArgument : Argument<string>
{
    public IndexArgument()
        : base("INDEX") => Description = "A storage index, or any cap of the file.";

    public StorageIndex Read(ParseResult line) => TypedIndex.Parse(line.GetRequiredValue(this));
}
