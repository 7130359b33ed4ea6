using System.CommandLine;
using Tahoe.Cli.Invocation;
using Tahoe.Node.Servers;

namespace Tahoe.Cli.Blacklists;

internal sealed class BlacklistCommand : Command
{
    public BlacklistCommand()
        : base("blacklist", "Prohibit files on this node's server and gateway. A running node follows at once.")
    {
        Add(new AddCommand());
        Add(new RemoveCommand());
        Add(new ListCommand());
    }

    private static BlacklistEditor EditorOf(ParseResult line) => new(CommandLine.DirectoryOf(line));

    private sealed class AddCommand : TahoeCommand
    {
        private readonly IndexArgument index;
        private readonly Argument<string[]> reason;

        public AddCommand()
            : base("add", "Prohibit a file, or change the reason.")
        {
            Declare(index = new());
            reason = Declare(new Argument<string[]>("REASON") { Description = "What those who are refused will read.", Arity = ArgumentArity.OneOrMore });
        }

        protected override async Task<int> RunAsync(ParseResult line, CancellationToken stopping)
        {
            var (listed, text) = (index.Read(line), string.Join(' ', line.GetRequiredValue(reason)));
            await EditorOf(line).AddAsync(listed, text, stopping);
            Output(line).WriteLine($"Prohibited {listed}.");
            return 0;
        }
    }

    private sealed class RemoveCommand : TahoeCommand
    {
        private readonly IndexArgument index;

        public RemoveCommand()
            : base("remove", "Allow a file again.") => Declare(index = new());

        protected override async Task<int> RunAsync(ParseResult line, CancellationToken stopping)
        {
            var listed = index.Read(line);
            Output(line).WriteLine(await EditorOf(line).RemoveAsync(listed, stopping) ? $"Allowed {listed}." : throw new CommandException($"{listed} is not on the blacklist."));
            return 0;
        }
    }

    private sealed class ListCommand() : TahoeCommand("list", "Print each prohibited storage index and its reason.")
    {
        protected override Task<int> RunAsync(ParseResult line, CancellationToken stopping)
        {
            foreach (var entry in EditorOf(line).Read().Where(entry => entry.Index is not null))
            {
                Output(line).WriteLine($"{entry.Index} {entry.Reason}");
            }

            return Task.FromResult(0);
        }
    }
}
