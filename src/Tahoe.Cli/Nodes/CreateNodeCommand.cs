using System.CommandLine;
using Tahoe.Cli.Invocation;
using Tahoe.Node.Creation;

namespace Tahoe.Cli.Nodes;

internal sealed class CreateNodeCommand : CreateClientCommand
{
    private readonly ListenOptions listening;
    private readonly Option<bool> noStorage;
    private readonly Option<string> storageDirectory;
    private readonly Option<bool> helper;

    public CreateNodeCommand()
        : base("create-node", "Create a storage server that is also a gateway.")
    {
        listening = new(this);
        noStorage = Declare(new Option<bool>("--no-storage") { Description = "Hold no shares.", Arity = ArgumentArity.Zero });
        storageDirectory = Declare(new Option<string>("--storage-dir") { Description = "Where to keep shares, from NODEDIR [default: storage].", HelpName = "DIR" });
        helper = Declare(new Option<bool>("--helper") { Description = "Encode and place uploads for gateways on slow lines.", Arity = ArgumentArity.Zero });
    }

    protected override void AddServices(NewNode node, ParseResult line)
    {
        var stores = !line.GetValue(noStorage);
        if (!listening.ApplyTo(node, line) && stores)
        {
            throw new CommandException("A storage server must listen: use --listen=none with --no-storage.");
        }

        node.Set("storage", "enabled", stores ? "true" : "false").Set("storage", "reserved_space", "1G");
        if (line.GetValue(storageDirectory) is { Length: > 0 } path)
        {
            node.Set("storage", "storage_dir", path);
        }

        if (line.GetValue(helper))
        {
            node.Set("helper", "enabled", "true");
        }
    }
}
