using System.CommandLine;
using Tahoe.Node.Creation;

namespace Tahoe.Cli.Nodes;

internal sealed class HideAddressOption : Option<bool>
{
    public HideAddressOption()
        : base("--hide-ip")
    {
        Description = "Connect through Tor, and refuse any setting that would reveal this node's address.";
        Arity = ArgumentArity.Zero;
    }

    public void ApplyTo(NewNode node, ParseResult line)
    {
        if (line.GetValue(this))
        {
            node.Set("node", "reveal-IP-address", "false").Set("connections", "tcp", "tor");
        }
    }
}
