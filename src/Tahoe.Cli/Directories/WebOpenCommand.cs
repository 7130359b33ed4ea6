using System.CommandLine;
using System.ComponentModel;
using System.Diagnostics;
using Tahoe.Cli.Gateway;

namespace Tahoe.Cli.Directories;

internal sealed class WebOpenCommand : GatewayCommand
{
    private readonly Argument<string?> path;
    private readonly Option<bool> info;

    public WebOpenCommand()
        : base("webopen", "Open a file or directory in a web browser.")
    {
        path = DeclareOptional("PATH", "What to open; the gateway's front page if absent.");
        info = DeclareFlag("--info", "Open the page about it.", "-i");
    }

    protected override async Task<int> RunAsync(ParseResult line, GatewayClient gateway, CancellationToken stopping)
    {
        var place = line.GetValue(path) is { Length: > 0 } text ? Resolve(line, text) : null;

        // As Python Tahoe spells it, so that a browser's history knows the page.
        var slash = place is { EndsWithSlash: true, Name: not null } ? "/" : "";
        var url = gateway.Address.AbsoluteUri + place?.Target + slash + (line.GetValue(info) ? "?t=info" : "");
        string[] browsers = [.. (Environment.GetEnvironmentVariable("BROWSER") ?? "").Split(':'), "xdg-open", "sensible-browser", "www-browser"];
        foreach (var browser in browsers)
        {
            if (await TryOpenAsync(browser, url, stopping))
            {
                return 0;
            }
        }

        Console.Error.WriteLine("tahoe: No web browser could be started. Name one in the variable BROWSER.");
        return 0;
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
