using System.CommandLine;
using System.Net;
using System.Text;
using Tahoe.Cli.Gateway;
using Tahoe.Cli.Invocation;
using Tahoe.Cli.Terminal;

namespace Tahoe.Cli.Directories;

internal sealed class ListCommand : GatewayCommand
{
    private static readonly TimeSpan Recent = TimeSpan.FromDays(180);

    private readonly Argument<string?> path;
    private readonly Option<bool> details;
    private readonly Option<bool> caps;
    private readonly Option<bool> readCaps;
    private readonly Option<bool> classify;
    private readonly Option<bool> json;

    public ListCommand()
        : base("ls", "List a directory.")
    {
        path = DeclareOptional("PATH", "A directory or a file [default: tahoe:].");
        details = DeclareFlag("--long", "Show the kind, the rights, the size and when the link was made.", "-l");
        caps = DeclareFlag("--uri", "Show each child's cap.");
        readCaps = DeclareFlag("--readonly-uri", "Show each child's read-only cap.");
        classify = DeclareFlag("--classify", "Put / after a directory, * after a writeable file and ? after an unknown object.", "-F");
        json = DeclareFlag("--json", "Print the gateway's JSON.");
    }

    protected override async Task<int> RunAsync(ParseResult line, GatewayClient gateway, CancellationToken stopping)
    {
        var place = Resolve(line, line.GetValue(path));
        _ = gateway.Address;
        string answer;
        try
        {
            answer = await gateway.TextAsync(HttpMethod.Get, place.Target + "?t=json", body: null, "Error during GET", stopping);
        }
        catch (GatewayException error)
        {
            // Python Tahoe exits with the status, or with -1 if there is none; a process keeps the low byte.
            throw error.Status == HttpStatusCode.NotFound
                ? new CommandException("No such file or directory", 2)
                : new CommandException(error.Message, Math.Max(1, ((int?)error.Status ?? -1) & 0xFF));
        }

        if (line.GetValue(json))
        {
            Output(line).WriteLine(answer);
            return 0;
        }

        var entry = new RemoteEntry(GatewayClient.Parse(answer));
        var children = entry.IsDirectory ? entry.Children : new() { [place.Name ?? ""] = entry };
        var names = new List<string>(children.Keys);
        names.Sort(Quoting.Compare);
        Output(line).Write(Table(names.ConvertAll(name => Row(line, name, children[name]))));
        if (names.Exists(name => children[name] is { IsFile: false, IsDirectory: false }))
        {
            Console.Error.WriteLine("\nSome of these objects are of a kind that the gateway does not know.");
        }

        return 0;
    }

    // Python Tahoe's layout: a column goes to the right, unless it is the only one or holds caps.
    private static string Table(List<List<string>> rows)
    {
        var columns = rows is [var first, ..] ? first.Count : 0;
        var (widths, left) = (new int[columns], new bool[columns]);
        foreach (var row in rows)
        {
            for (var column = 0; column < columns; column++)
            {
                widths[column] = Math.Max(widths[column], Quoting.Width(row[column]));
                left[column] |= columns == 1 || row[column].StartsWith("URI", StringComparison.Ordinal);
            }
        }

        var table = new StringBuilder();
        foreach (var row in rows)
        {
            for (var column = 0; column < columns; column++)
            {
                var padding = Quoting.Padding(row[column], widths[column]);
                row[column] = left[column] ? row[column] + padding : padding + row[column];
            }

            table.Append(string.Join(' ', row).TrimEnd()).Append('\n');
        }

        return table.ToString();
    }

    private static string Date(double? seconds, TimeProvider clock)
    {
        // Metadata is whatever its writer liked, so it need not be a date at all.
        if (seconds is not (> -6e10 and < 2.5e11 and not 0 and var since1970))
        {
            return "-";
        }

        var time = TimeZoneInfo.ConvertTime(DateTimeOffset.FromUnixTimeSeconds((long)Math.Floor(since1970)), clock.LocalTimeZone);
        return clock.GetUtcNow() - time > Recent ? $"{time:MMM dd  yyyy}" : $"{time:MMM dd HH:mm}";
    }

    private List<string> Row(ParseResult line, string name, RemoteEntry child)
    {
        var (kind, size, mark) = child.IsDirectory ? ("d", "-", "/")
            : child.IsFile ? ("-", child.Size is { } bytes ? $"{bytes}" : "?", child.WriteCap is null ? "" : "*")
            : ("?", "?", "?");
        List<string> row = !line.GetValue(details) ? [] :
        [
            kind + (child.ReadCap is null ? "-" : "r") + (child.WriteCap is null ? "-" : "w") + (child.IsDirectory ? "x" : "-"),
            size,
            Date(child.Linked, TimeProvider.System),
        ];

        // Others may write to the directory, and a terminal would obey the control characters in a name.
        row.Add((!Console.IsOutputRedirected && name.Any(char.IsControl) ? Quoting.Quoted(name) : name) + (line.GetValue(classify) ? mark : ""));
        if (line.GetValue(caps))
        {
            row.Add(Quoting.QuotedIfNeeded(child.BestCap ?? "-"));
        }

        if (line.GetValue(readCaps))
        {
            row.Add(Quoting.QuotedIfNeeded(child.ReadCap ?? "-"));
        }

        return row;
    }
}
