using System.CommandLine;
using System.ComponentModel;
using System.Diagnostics;
using System.Net;
using Tahoe.Cli.Gateway;
using Tahoe.Cli.Invocation;
using Tahoe.Node.Directories;

namespace Tahoe.Cli.Directories;

internal sealed class WebOpenCommand : GatewayCommand
{
    private const string ConsolePage = "private/control.html";

    private readonly Argument<string?> path;
    private readonly Option<bool> info, control;

    public WebOpenCommand()
        : base("webopen", "Open a file or directory in a web browser.")
    {
        path = DeclareOptional("PATH", "What to open; the gateway's front page if absent.");
        info = DeclareFlag("--info", "Open the page about it.", "-i");
        control = DeclareFlag("--control", "Open the operator's console: accounts, invitations and the blacklist.");
    }

    protected override async Task<int> RunAsync(ParseResult line, GatewayClient gateway, CancellationToken stopping)
    {
        var url = line.GetValue(control) ? ConsoleAddress(line) : AddressOf(line, gateway);
        string[] browsers = [.. (Environment.GetEnvironmentVariable("BROWSER") ?? "").Split(':'), "xdg-open", "sensible-browser", "www-browser"];
        foreach (var browser in browsers)
        {
            if (await TryOpenAsync(browser, url, stopping))
            {
                return 0;
            }
        }

        Console.Error.WriteLine("tahoe: No web browser could be started. Name one in the variable BROWSER."
            + (line.GetValue(control) ? $" The console's address is in {DirectoryOf(line).PathOf(NodeDirectory.ControlUrlFile)}." : ""));
        return 0;
    }

    private string AddressOf(ParseResult line, GatewayClient gateway)
    {
        var place = line.GetValue(path) is { Length: > 0 } text ? Resolve(line, text) : null;

        // As Python Tahoe spells it, so that a browser's history knows the page.
        var slash = place is { EndsWithSlash: true, Name: not null } ? "/" : "";
        return gateway.Address.AbsoluteUri + place?.Target + slash + (line.GetValue(info) ? "?t=info" : "");
    }

    private string ConsoleAddress(ParseResult line)
    {
        if (line.GetValue(path) is not null || line.GetValue(info) || line.GetValue<string>("--node-url") is not null)
        {
            throw new CommandException("--control takes no PATH, --info or --node-url. Name the node with -d.");
        }

        var directory = DirectoryOf(line);
        var address = directory.Read(NodeDirectory.ControlUrlFile)
            ?? throw new CommandException($"{directory.PathOf(NodeDirectory.ControlUrlFile)} does not exist. A node writes it when it starts with a web.port.");

        // Any user can read a browser's command line, so it names a private page that leads on.
        directory.Write(ConsolePage, $"""<!doctype html><meta http-equiv="refresh" content="0; url={WebUtility.HtmlEncode(address)}"><title>Console</title>""");
        return new Uri(Path.GetFullPath(directory.PathOf(ConsolePage))).AbsoluteUri;
    }

    /// <param name="browser">A command, in which %s stands for the address.</param>
    private static async Task<bool> TryOpenAsync(string browser, string url, CancellationToken stopping)
    {
        if (browser.Trim().Split(' ', 2) is not [{ Length: > 0 } program, .. var rest])
        {
            return false;
        }

        try
        {
            var arguments = string.Concat(rest);
            using var process = Process.Start(program, arguments.Contains("%s", StringComparison.Ordinal) ? arguments.Replace("%s", url) : $"{arguments} {url}");
            await process.WaitForExitAsync(stopping);
            return process.ExitCode == 0;
        }
        catch (Win32Exception)
        {
            return false;
        }
    }
}
