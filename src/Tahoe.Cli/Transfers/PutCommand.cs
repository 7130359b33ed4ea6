using System.CommandLine;
using Tahoe.Cli.Gateway;
using Tahoe.Cli.Invocation;
using Tahoe.Node.Directories;

namespace Tahoe.Cli.Transfers;

internal sealed class PutCommand : GatewayCommand
{
    private const int BufferBytes = 256 << 10;

    private readonly Argument<string?> local;
    private readonly Argument<string?> remote;
    private readonly Option<bool> mutable;
    private readonly Option<string> format;

    public PutCommand()
        : base("put", "Store a file, and print its cap.")
    {
        local = DeclareOptional("LOCAL_FILE", "The file to store; standard input if absent or -.");
        remote = DeclareOptional("REMOTE_FILE", "A mutable file's cap, or DIRCAP/NAME, to store it as.");
        mutable = Declare(new Option<bool>("--mutable", "-m") { Description = "Ask the gateway for a mutable file.", Arity = ArgumentArity.Zero });
        format = Declare(new Option<string>("--format") { Description = "Ask the gateway for CHK, SDMF or MDMF." });
    }

    protected override async Task<int> RunAsync(ParseResult line, GatewayClient gateway, CancellationToken stopping)
    {
        var target = (line.GetValue(remote) is { } place ? RemotePath.Parse(place).Target : "uri") + Query(line);
        var progress = line.GetValue(CommandLine.Quiet) ? TextWriter.Null : Console.Error;
        await using var source = Open(line.GetValue(local), progress);
        using var body = new StreamContent(source, BufferBytes);
        if (source is { CanSeek: true, Length: 0 })
        {
            // Devices and the files of /proc claim to be empty.
            body.Headers.ContentLength = null;
        }

        using var response = await gateway.SendAsync(HttpMethod.Put, target, body, "Error", stopping);
        var cap = await response.Content.ReadAsStringAsync(stopping);
        progress.WriteLine(GatewayClient.StatusLine(response));

        // Even with --quiet: the cap is the only way back to the file.
        Console.WriteLine(cap.Trim());
        return 0;
    }

    private static Stream Open(string? name, TextWriter progress)
    {
        if (name is null or "-")
        {
            progress.WriteLine("waiting for file data on stdin..");
            return Console.OpenStandardInput();
        }

        var path = NodeDirectory.ExpandHome(name);
        return path == "" || Directory.Exists(path)
            ? throw new CommandException($"'{name}' is not a file.")
            : new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, bufferSize: 0, FileOptions.SequentialScan);
    }

    private string Query(ParseResult line) => (line.GetValue(format)?.ToUpperInvariant(), line.GetValue(mutable)) switch
    {
        (null, false) => "",
        (null, true) => "?mutable=true",
        ("CHK", true) => throw new CommandException("--mutable cannot be used with --format=CHK."),
        ("CHK" or "SDMF" or "MDMF", _) and var (name, _) => $"?format={name}",
        _ => throw new CommandException("--format must be CHK, SDMF or MDMF."),
    };
}
