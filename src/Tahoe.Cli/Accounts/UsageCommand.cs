using System.CommandLine;
using Tahoe.Cli.Invocation;
using Tahoe.Cli.Terminal;
using Tahoe.Core.Accounts;
using Tahoe.Node.Cards;

namespace Tahoe.Cli.Accounts;

internal sealed class UsageCommand : AdminTask
{
    private readonly Option<bool> json;
    private readonly Option<bool> csv;
    private readonly Option<bool> mine;

    public UsageCommand()
        : base("usage", "Show what each account leases: by itself, and with the accounts that it covers.")
    {
        json = DeclareFlag("--json", "Print JSON, with sizes in bytes.");
        csv = DeclareFlag("--csv", "Print CSV, with sizes in bytes.");
        mine = DeclareFlag("--mine", "Ask the servers that this node uses about its own accounts there.");
    }

    protected override async Task<int> RunAsync(ParseResult line, CancellationToken stopping)
    {
        if ((line.GetValue(json) && line.GetValue(csv)) || (line.GetValue(mine) && IsRemote(line)))
        {
            throw new CommandException(line.GetValue(json) && line.GetValue(csv) ? "Choose --json or --csv." : "Choose --mine or --admin-furl-file.");
        }

        if (!line.GetValue(mine))
        {
            return await base.RunAsync(line, stopping);
        }

        var answers = await new CardHolder(CommandLine.DirectoryOf(line), Console.Error.WriteLine).AskUsageAsync(stopping);
        foreach (var failed in answers.Where(answer => answer.Usage is null))
        {
            Console.Error.WriteLine($"{Quoting.QuotedIfNeeded(failed.Nickname == "" ? failed.ServerId : failed.Nickname)}: {failed.Problem}");
        }

        Print(
            line,
            ["id", "own_bytes", "total_bytes", "quota_bytes", "available_bytes", "nickname", "server"],
            from answer in answers
            where answer.Usage is not null
            let usage = answer.Usage!
            select new object?[] { $"{usage.Account}", usage.OwnBytes, usage.TotalBytes, usage.Quota, usage.Available, answer.Nickname, answer.ServerId });
        return answers.Count == 0 ? throw new CommandException("This node knows no server on which it has an account.") : answers.Any(answer => answer.Usage is not null) ? 0 : 1;
    }

    protected override async Task RunAsync(IAccountAdmin server, ParseResult line, CancellationToken stopping) => Print(
        line,
        ["id", "own_bytes", "total_bytes", "quota_bytes", "shares", "state", "name"],
        (await server.ListAsync(stopping)).Select(account => new object?[] { account.Id, account.OwnBytes, account.TotalBytes, account.Quota, account.Shares, account.State, account.Name }));

    private void Print(ParseResult line, string[] names, IEnumerable<object?[]> rows)
    {
        const string Bytes = "_bytes";
        if (line.GetValue(json))
        {
            Report.WriteJson(Output(line), names, rows);
        }
        else if (line.GetValue(csv))
        {
            Report.WriteCsv(Output(line), names, rows);
        }
        else
        {
            Report.WriteTable(
                Output(line),
                Array.ConvertAll(names, name => name.Replace(Bytes, "").ToUpperInvariant()),
                rows.Select(row => row.Zip(names, (cell, name) => name.EndsWith(Bytes, StringComparison.Ordinal) ? Report.Size((long?)cell) : cell).ToArray()));
        }
    }
}
