using System.CommandLine;
using Tahoe.Cli.Gateway;
using Tahoe.Cli.Invocation;
using Tahoe.Node.Directories;

namespace Tahoe.Cli.Transfers;

internal sealed class GetCommand : GatewayCommand
{
    private const int BufferBytes = 256 << 10;

    private readonly Argument<string> remote;
    private readonly Argument<string?> local;

    public GetCommand()
        : base("get", "Fetch a file.")
    {
        remote = Declare(new Argument<string>("REMOTE_FILE") { Description = "The file's cap, or DIRCAP/PATH." });
        local = DeclareOptional("LOCAL_FILE", "Where to write it; standard output if absent or -.");
    }

    protected override async Task<int> RunAsync(ParseResult line, GatewayClient gateway, CancellationToken stopping)
    {
        var target = RemotePath.Parse(line.GetRequiredValue(remote)).Target;
        using var destination = line.GetValue(local) is not (null or "-" or "/dev/stdout") and var name
            ? DownloadDestination.Open(NodeDirectory.ExpandHome(name))
            : DownloadDestination.StandardOutput();
        using var response = await gateway.SendAsync(HttpMethod.Get, target, body: null, "Error during GET", stopping);
        var content = await response.Content.ReadAsStreamAsync(stopping);
        var buffer = new byte[BufferBytes];
        long received = 0;
        for (int length; (length = await ReadAsync()) > 0; received += length)
        {
            // A write to a full pipe cannot be cancelled, only abandoned.
            await destination.Stream.WriteAsync(buffer.AsMemory(0, length), stopping).AsTask().WaitAsync(stopping);
        }

        destination.Complete();
        return 0;

        async Task<int> ReadAsync()
        {
            try
            {
                return await content.ReadAsync(buffer, stopping);
            }
            catch (IOException)
            {
                throw new CommandException($"Error during GET: the gateway broke off after {received} bytes; its log says why.");
            }
        }
    }
}
