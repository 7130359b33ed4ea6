using System.CommandLine;
using Tahoe.Cli.Invocation;
using Tahoe.Core.Addresses;
using Tahoe.Core.Caps;
using Tahoe.Core.Mutable;
using Tahoe.Core.Secrets;
using Tahoe.Core.Text;
using Tahoe.Node.Directories;

namespace Tahoe.Cli.Debugging;

internal sealed class DumpCapCommand : TahoeCommand
{
    private readonly Argument<string> text;
    private readonly Option<string> nodeId;
    private readonly Option<string> clientSecret;
    private readonly Option<string> clientDirectory;

    public DumpCapCommand()
        : base("dump-cap", "Print the fields of a cap, and the keys that derive from it.")
    {
        text = Declare(new Argument<string>("CAP") { Description = "A cap, or a gateway's URL that holds one." });
        nodeId = Declare(new Option<string>("--nodeid", "-n") { Description = "A server's tub id, to derive the secrets used with that server.", HelpName = "TUBID" });
        clientSecret = Declare(new Option<string>("--client-secret", "-c") { Description = "A client's private/secret, to derive lease secrets.", HelpName = "BASE32" });
        clientDirectory = Declare(new Option<string>("--client-dir") { Description = "The client's directory, from which to read that secret.", HelpName = "DIR" });
    }

    protected override Task<int> RunAsync(ParseResult line, CancellationToken stopping)
    {
        var cap = Parse(line.GetRequiredValue(text));
        var file = (cap as DirectoryCap)?.File ?? cap as FileCap ?? throw new CommandException("This is no cap of a known kind.");
        List<(string Name, object Value)> fields = [.. FieldsOf(file), .. SecretsOf(file, line)];
        var output = Output(line);
        output.WriteLine($"\n{Heading(file, cap is DirectoryCap)}:");
        fields.ForEach(field => output.WriteLine($" {field.Name}: {field.Value}"));
        output.Write(file is MutableCap ? "\n" : "");
        return Task.FromResult(0);
    }

    private static Cap Parse(string text)
    {
        if (Uri.TryCreate(text, UriKind.Absolute, out var url) && url is { Scheme: "http" or "https", Segments: [_, "uri/", var segment, ..] })
        {
            text = Uri.UnescapeDataString(segment.TrimEnd('/'));
        }

        try
        {
            return Cap.Parse(text.Trim());
        }
        catch (FormatException error)
        {
            throw new CommandException(error.Message);
        }
    }

    private static string Heading(FileCap file, bool isDirectory) => file switch
    {
        LiteralCap => isDirectory ? "Literal Directory URI" : "Literal File URI",
        ChkCap => isDirectory ? "CHK Directory URI" : "CHK File",
        MutableCap mutable => $"{(isDirectory ? "Directory" : mutable.Format.ToString().ToUpperInvariant())} {(file.IsWriteable ? "Writeable" : file.IsMutable ? "Read-only" : "Verifier")} URI",
        _ => isDirectory ? "CHK Directory Verifier URI" : "CHK Verifier URI",
    };

    // Each kind shows its own key, and then all that the next weaker kind shows.
    private static IEnumerable<(string, object)> FieldsOf(FileCap file) => file switch
    {
        LiteralCap literal => [("data", $"'{string.Concat(literal.Data.ToArray().Select(value => value is >= 32 and < 127 and not (byte)'\\' ? $"{(char)value}" : $"\\x{value:x2}"))}'")],
        ChkCap read => [("key", Base32.Encode(read.Key.Bytes)), .. FieldsOf(read.Verifier)],
        ChkVerifyCap verify => [("UEB hash", verify.ExtensionHash), ("size", verify.Size), ("k/N", $"{verify.Needed}/{verify.Total}"), ("storage index", verify.StorageIndex)],
        MutableWriteCap write => [("writekey", Base32.Encode(write.WriteKey.Bytes)), .. FieldsOf(write.ReadOnly)],
        MutableReadCap read => [("readkey", Base32.Encode(read.ReadKey.Bytes)), .. FieldsOf(read.Verifier)],
        MutableVerifyCap verify => [("storage index", verify.StorageIndex), ("fingerprint", verify.Fingerprint)],
        _ => [],
    };

    private IEnumerable<(string, object)> SecretsOf(FileCap file, ParseResult line)
    {
        if (line.GetValue(nodeId) is not { } id || file.Index is not { } index)
        {
            yield break;
        }

        var tubId = TubId.TryParse(id, out var parsed) ? parsed.ToBytes() : throw new CommandException("--nodeid must be a tub id: 32 base32 characters, as in my_nodeid.");
        if (file is MutableWriteCap write)
        {
            yield return ("write_enabler", Base32.Encode(MutableHashes.WriteEnabler(write, tubId).Bytes));
        }

        if (ReadClientSecret(line) is { } secret)
        {
            var lease = new LeaseKeys(secret).For(index, tubId);
            yield return ("lease renewal secret", Base32.Encode(lease.Renew.Bytes));
            yield return ("lease cancel secret", Base32.Encode(lease.Cancel.Bytes));
        }
    }

    private Secret? ReadClientSecret(ParseResult line)
    {
        var directory = line.GetValue(clientDirectory) ?? line.GetValue(CommandLine.NodeDirectory);
        var secret = line.GetValue(clientSecret)
            ?? (directory is null ? null : new NodeDirectory(directory).Read("private/secret") ?? throw new CommandException($"'{directory}' has no private/secret."));
        try
        {
            return secret is null ? null : new(Base32.Decode(secret));
        }
        catch (FormatException)
        {
            throw new CommandException("The client's secret must be lowercase base32.");
        }
    }
}
