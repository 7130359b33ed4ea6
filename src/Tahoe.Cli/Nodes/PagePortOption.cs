using System.CommandLine;
using Tahoe.Node.Creation;

namespace Tahoe.Cli.Nodes;

/// <summary>The web port of a node that is no gateway. It has none unless asked.</summary>
internal sealed class PagePortOption : Option<string>
{
    public PagePortOption()
        : base("--webport") => Description = "Where to serve the node's web page, such as tcp:3458:interface=127.0.0.1.";

    public void ApplyTo(NewNode node, ParseResult line)
    {
        if (line.GetValue(this) is { } port)
        {
            node.Set("node", "web.port", port);
        }
    }
}
