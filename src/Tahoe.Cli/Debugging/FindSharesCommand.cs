using System.CommandLine;
using Tahoe.Cli.Invocation;
using Tahoe.Node.Servers;

namespace Tahoe.Cli.Debugging;

internal sealed class FindSharesCommand : TahoeCommand
{
    private readonly IndexArgument index;
    private readonly Argument<string[]> directories;

    public FindSharesCommand()
        : base("find-shares", "Print where the given servers keep a file's shares.")
    {
        Declare(index = new());
        directories = Declare(new Argument<string[]>("NODEDIRS") { Description = "The servers' directories.", Arity = ArgumentArity.OneOrMore });
    }

    protected override async Task<int> RunAsync(ParseResult line, CancellationToken stopping)
    {
        var wanted = index.Read(line);
        foreach (var directory in line.GetRequiredValue(directories))
        {
            await using var server = new ServerView(new(directory));
            foreach (var number in server.OpenShares() is { } shares ? await shares.ListAsync(wanted, stopping) : [])
            {
                Output(line).WriteLine(server.Locate(new(wanted, number)));
            }
        }

        return 0;
    }
}
