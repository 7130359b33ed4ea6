using System.Buffers;
using System.CommandLine;
using System.Text;
using Microsoft.Extensions.Logging;
using Tahoe.Cli.Invocation;
using Tahoe.Cli.Nodes;
using Tahoe.Core.Addresses;
using Tahoe.Network.Logs;
using Tahoe.Node.Directories;

namespace Tahoe.Cli.Debugging;

internal sealed class TailCommand : NodeDirectoryCommand
{
    private readonly Option<string> level;
    private readonly Option<bool> json;

    public TailCommand()
        : base("tail", "Show a running node's recent log, and follow it. NODEDIR may also be its private/logport.furl.")
    {
        level = Declare(new Option<string>("--level") { Description = "The least to show, whatever the node's log.level.", DefaultValueFactory = _ => "info" })
            .AcceptOnlyFromAmong("error", "warning", "info", "debug");
        json = DeclareFlag("--json", "Print each line as JSON.");
    }

    protected override async Task<int> RunAsync(ParseResult line, CancellationToken stopping)
    {
        var node = DirectoryOf(line);
        var path = File.Exists(node.Root) ? node.Root : node.PathOf(NodeDirectory.LogPortFile);
        var furl = Furl.TryParse(node.Read(path) ?? throw new CommandException($"{path} does not exist. Is the node running?"), out var parsed)
            ? parsed
            : throw new CommandException($"{path} does not hold a FURL.");
        var least = line.GetRequiredValue(level) is not "info" and var name ? Enum.Parse<LogLevel>(name, ignoreCase: true) : LogLevel.Information;
        var notes = line.GetValue(CommandLine.Quiet) ? TextWriter.Null : Console.Error;
        var following = false;
        try
        {
            await LogPortService.FollowAsync(furl, least, Show, TimeProvider.System, stopping);
        }
        catch (IOException error) when (!following)
        {
            throw new CommandException($"Cannot follow the node. Is it running, and not under Python Tahoe? {error.Message}");
        }

        notes.WriteLine("The node has stopped.");
        return 0;

        void Show(IEnumerable<LogLine> lines)
        {
            if (!following)
            {
                following = true;
                notes.WriteLine("Following the node's log; Ctrl-C stops.");
            }

            foreach (var each in lines)
            {
                Console.Out.Write(line.GetValue(json) ? AsJson(each) : $"{each}\n");
            }
        }
    }

    private static string AsJson(LogLine line)
    {
        var text = new ArrayBufferWriter<byte>();
        line.WriteJson(text);
        return Encoding.UTF8.GetString(text.WrittenSpan);
    }
}
