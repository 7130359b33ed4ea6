using System.CommandLine;
using Tahoe.Cli.Invocation;
using Tahoe.Node.Creation;
using Tahoe.Node.Directories;

namespace Tahoe.Cli.Nodes;

/// <summary>The options that say where a new node listens, and what address it gives to others.</summary>
internal sealed class ListenOptions
{
    private const string OwnService = "this version sets up no Tor or I2P service. Define an onion service in torrc, and use --port with --location=tor:NAME.onion:PORT.";

    private readonly Option<string> hostname = new("--hostname") { Description = "The name or address by which others reach this node; a port is chosen." };
    private readonly Option<string> port = new("--port") { Description = "Where to listen, such as tcp:3457. Goes with --location." };
    private readonly Option<string> location = new("--location") { Description = "The address to announce, such as tcp:example.net:3457." };
    private readonly Option<string> listen = new("--listen") { Description = "tcp, or none for a node that accepts no connections [default: tcp]." };

    public ListenOptions(Command command)
    {
        Array.ForEach([hostname, port, location, listen], command.Options.Add);
        RefuseLaunching(command, "--tor-launch", "--tor-control-port", "--tor-executable", "--i2p-launch", "--i2p-sam-port", "--i2p-executable");
    }

    /// <summary>Knows Python Tahoe's options for setting up Tor and I2P services, in order to say why they fail.</summary>
    private static void RefuseLaunching(Command command, params string[] names)
    {
        foreach (var name in names)
        {
            var option = new Option<string>(name) { Hidden = true, Arity = ArgumentArity.ZeroOrOne };
            option.Validators.Add(result => result.AddError($"{name} is not supported: {OwnService}"));
            command.Options.Add(option);
        }
    }

    /// <returns>False if the node is not to listen.</returns>
    public bool ApplyTo(NewNode node, ParseResult line)
    {
        var kind = line.GetValue(listen) ?? "tcp";
        var (endpoint, hint) = (kind, Given(hostname), Given(port), Given(location)) switch
        {
            ("none", null, null, null) => ("disabled", "disabled"),
            ("none", _, _, _) => throw new CommandException("--listen=none cannot be used with --hostname, --port or --location."),
            (not "tcp", _, _, _) => throw new CommandException($"--listen must be tcp or none: {OwnService}"),
            (_, null, null, null) => throw new CommandException("Say how others reach this node: --hostname=NAME, or --port with --location."),
            (_, { } host, null, null) => OnFreePort(host),
            (_, null, { } givenPort, { } givenLocation) => (givenPort, givenLocation),
            (_, null, _, _) => throw new CommandException("--port and --location must be used together."),
            _ => throw new CommandException("--hostname cannot be used with --port or --location."),
        };
        node.ListenOn(endpoint, hint);
        return kind != "none";

        string? Given(Option<string> option) => line.GetValue(option) is { Length: > 0 } value ? value : null;
    }

    private static (string Endpoint, string Hint) OnFreePort(string host)
    {
        var number = FreePort.Pick();
        return Uri.CheckHostName(host) switch
        {
            UriHostNameType.Unknown => throw new CommandException("--hostname takes a host name or an IP address, with no port."),
            UriHostNameType.IPv6 => ($"tcp6:{number}", $"tcp:[{host.Trim('[', ']')}]:{number}"),
            _ => ($"tcp:{number}", $"tcp:{host}:{number}"),
        };
    }
}
