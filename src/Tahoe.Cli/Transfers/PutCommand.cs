using System.CommandLine;
using System.Security.Cryptography;
using Tahoe.Cli.Gateway;
using Tahoe.Cli.Invocation;
using Tahoe.Cli.LocalFiles;
using Tahoe.Cli.Terminal;
using Tahoe.Node.Directories;

namespace Tahoe.Cli.Transfers;

internal sealed class PutCommand : GatewayCommand
{
    private readonly Argument<string?> local;
    private readonly Argument<string?> remote;
    private readonly Option<bool> mutable;
    private readonly Option<string> format;
    private readonly Option<string> privateKey;

    public PutCommand()
        : base("put", "Store a file, and print its cap.")
    {
        local = DeclareOptional("LOCAL_FILE", "The file to store; standard input if absent or -.");
        remote = DeclareOptional("REMOTE_FILE", "The path to link it at. A mutable file there, or one named by its cap, is overwritten.");
        mutable = DeclareFlag("--mutable", "Make a mutable file.", "-m");
        format = Declare(new Option<string>("--format") { Description = "CHK (immutable), SDMF or MDMF." });
        privateKey = Declare(new Option<string>("--private-key-path")
        {
            Description = "A 2048-bit RSA key in PEM for the new mutable file. Whoever has it can write the file, and using it twice overwrites the first.",
            HelpName = "FILE",
        });
    }

    protected override async Task<int> RunAsync(ParseResult line, GatewayClient gateway, CancellationToken stopping)
    {
        var place = line.GetValue(remote) is { Length: > 0 } text ? Resolve(line, text) : null;
        if (place is { StartsWithSlash: true } or { EndsWithSlash: true })
        {
            throw new CommandException("The remote file name must not start or end with a slash.");
        }

        var target = (place?.Target ?? "uri") + Query(line);
        var name = line.GetValue(local) is not (null or "-" or "/dev/stdin") and var given ? given : null;
        var notes = line.GetValue(CommandLine.Quiet) ? TextWriter.Null : Console.Error;
        var cap = await TransferProgress.RunAsync(line, wanted: name is not null || Console.IsInputRedirected, work: async progress =>
        {
            using var source = Open(name, progress, notes);
            progress.Expect(source.Size ?? 0);
            using var response = await gateway.SendAsync(HttpMethod.Put, target, source, "Error", stopping);
            progress.Print(notes, GatewayClient.StatusLine(response));
            return await response.Content.ReadAsStringAsync(stopping);
        });

        // Even with --quiet, where the cap is the only way back to the file.
        (place is null ? Console.Out : Output(line)).WriteLine(cap.Trim());
        return 0;
    }

    private static FileSource Open(string? name, TransferProgress progress, TextWriter notes)
    {
        if (name is null)
        {
            var input = ArgumentFiles.TakeStandardInput();
            progress.Print(notes, "waiting for file data on stdin..");
            return FileSource.Of(input, size: null, "standard input", progress);
        }

        var path = NodeDirectory.ExpandHome(name);
        return path == "" || Directory.Exists(path) ? throw new CommandException($"'{name}' is not a file.") : FileSource.Of(LocalFile.Open(path, FileAccess.Read), path, progress);
    }

    private static string ReadKey(string path)
    {
        try
        {
            using var key = RSA.Create();
            key.ImportFromPem(string.Join('\n', ArgumentFiles.LinesOf(path)));
            return Uri.EscapeDataString(Convert.ToBase64String(key.ExportPkcs8PrivateKey()).Replace('+', '-').Replace('/', '_'));
        }
        catch (Exception error) when (error is ArgumentException or CryptographicException)
        {
            throw new CommandException($"{path} must hold an RSA private key in PEM, without a password.");
        }
    }

    private string Query(ParseResult line)
    {
        var kind = (line.GetValue(format)?.ToUpperInvariant(), line.GetValue(mutable)) switch
        {
            (null, false) => "",
            (null, true) => "?mutable=true",
            ("CHK", true) => throw new CommandException("--mutable cannot be used with --format=CHK."),
            ("CHK" or "SDMF" or "MDMF", _) and var (name, _) => $"?format={name}",
            _ => throw new CommandException("--format must be CHK, SDMF or MDMF."),
        };
        return line.GetValue(privateKey) is not { } path ? kind
            : kind is "" or "?format=CHK" ? throw new CommandException("--private-key-path is for a mutable file: add --mutable.")
            : $"{kind}&private-key={ReadKey(path)}";
    }
}
