using System.CommandLine;
using Tahoe.Cli.Invocation;
using Tahoe.Core.Announcements;

namespace Tahoe.Cli.Admin;

/// <summary>Prints an Ed25519 key in the forms of private/node.privkey and node.pubkey.</summary>
internal sealed class KeyPairCommand : TahoeCommand
{
    private Argument<string>? given;

    private KeyPairCommand(string name, string description)
        : base(name, description)
    {
    }

    public static KeyPairCommand Generate() => new("generate-keypair", "Print a new private key and its public key.");

    public static KeyPairCommand Derive()
    {
        var command = new KeyPairCommand("derive-pubkey", "Print a private key and its public key.");
        command.given = command.DeclareRequired("PRIVKEY", "priv-v0-..., or @FILE to keep it out of the list of processes.");
        return command;
    }

    protected override Task<int> RunAsync(ParseResult line, CancellationToken stopping)
    {
        var key = given is null ? NodeKey.Create() : Inputs.Read("PRIVKEY", line.GetRequiredValue(given), NodeKey.Parse);
        Console.WriteLine($"private: {key.Reveal()}\npublic: {key.PublicKey}");
        return Task.FromResult(0);
    }
}
