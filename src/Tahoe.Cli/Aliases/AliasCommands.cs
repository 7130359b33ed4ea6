using System.CommandLine;
using System.Text;
using Tahoe.Cli.Gateway;
using Tahoe.Cli.Invocation;
using Tahoe.Cli.Terminal;

namespace Tahoe.Cli.Aliases;

internal abstract class NewAliasCommand : GatewayCommand
{
    private readonly Argument<string> alias;
    private readonly string outcome;

    protected NewAliasCommand(string name, string description, string outcome)
        : base(name, description) => (alias, this.outcome) = (DeclareRequired("ALIAS", "The new name, with or without its colon."), outcome);

    protected abstract Task<string> CapAsync(ParseResult line, GatewayClient gateway, CancellationToken stopping);

    protected override async Task<int> RunAsync(ParseResult line, GatewayClient gateway, CancellationToken stopping)
    {
        var given = line.GetRequiredValue(alias);
        var name = given is [.. var bare, ':'] ? bare : given;
        var directory = DirectoryOf(line);
        new AliasTable(directory).RequireFree(name);
        await AliasTable.AddAsync(directory, name, await CapAsync(line, gateway, stopping), TimeProvider.System, stopping);
        Output(line).WriteLine($"Alias {Quoting.Quoted(name)} {outcome}");
        return 0;
    }
}

internal sealed class CreateAliasCommand() : NewAliasCommand("create-alias", "Make a directory, and an alias for it.", "created")
{
    protected override Task<string> CapAsync(ParseResult line, GatewayClient gateway, CancellationToken stopping) => gateway.MakeDirectoryAsync(place: null, stopping);
}

internal sealed class AddAliasCommand : NewAliasCommand
{
    private readonly Argument<string> cap;

    public AddAliasCommand()
        : base("add-alias", "Make an alias for a directory that exists.", "added") => cap = DeclareRequired("DIRCAP", "The directory's cap.");

    protected override Task<string> CapAsync(ParseResult line, GatewayClient gateway, CancellationToken stopping) =>
        Task.FromResult(AliasTable.ParseCap(line.GetRequiredValue(cap))?.Text ?? throw new CommandException("Expected a directory's cap, such as 'tahoe mkdir' prints."));
}

internal sealed class ListAliasesCommand : GatewayCommand
{
    private readonly Option<bool> readOnly;
    private readonly Option<bool> json;

    public ListAliasesCommand()
        : base("list-aliases", "Print each alias with its cap.")
    {
        readOnly = DeclareFlag("--readonly-uri", "Print read-only caps.");
        json = DeclareFlag("--json", "Print both caps of each, as JSON.");
    }

    protected override Task<int> RunAsync(ParseResult line, GatewayClient gateway, CancellationToken stopping)
    {
        var table = new AliasTable(DirectoryOf(line));
        var (aliases, output) = (table.Sorted(), Output(line));
        if (line.GetValue(json))
        {
            var members = aliases.Select(alias => $$"""
                    "{{AsciiJson(alias.Name)}}": {
                        "readwrite": "{{alias.Cap.Text}}",
                        "readonly": "{{alias.Cap.ReadOnly.Text}}"
                    }
                """);
            output.WriteLine(aliases is [] ? "{}" : $"{{\n{string.Join(",\n", members)}\n}}");
        }
        else
        {
            var width = aliases.Select(alias => Quoting.Width(Quoting.Quoted(alias.Name))).DefaultIfEmpty().Max();
            aliases.ForEach(alias => output.WriteLine($"{Quoting.Padding(alias.Name, width)}{alias.Name}: {(line.GetValue(readOnly) ? alias.Cap.ReadOnly : alias.Cap).Text}"));
        }

        return table.Problems.Count == 0 ? Task.FromResult(0) : throw new CommandException(string.Join('\n', table.Problems));
    }

    // The framework's writer escapes other characters than Python's, and in upper case.
    private static string AsciiJson(string text) => text.Aggregate(new StringBuilder(), (json, unit) => json.Append(unit switch
    {
        '"' or '\\' => $"\\{unit}",
        < ' ' or > '~' => $"\\u{(int)unit:x4}",
        _ => $"{unit}",
    })).ToString();
}
