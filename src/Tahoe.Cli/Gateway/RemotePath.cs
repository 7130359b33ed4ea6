using Tahoe.Cli.Invocation;

namespace Tahoe.Cli.Gateway;

/// <summary>A place in the grid: a cap, and perhaps a path below it.</summary>
internal sealed class RemotePath(string cap, string path)
{
    /// <summary>Its address in the web API.</summary>
    public string Target => "uri/" + Uri.EscapeDataString(cap) + (path == "" ? "" : "/" + string.Join('/', path.Split('/').Select(Uri.EscapeDataString)));

    public static RemotePath Parse(string text)
    {
        var parts = text.Trim().Split('/', 2);

        // CAP:./PATH is an older spelling of CAP/PATH.
        var cap = parts is [[.., ':', '.'], _] ? parts[0][..^2] : parts[0];
        return cap.Split(':') is ["URI" or "ro.URI" or "imm.URI", _, ..]
            ? new(cap, parts.ElementAtOrDefault(1) ?? "")
            : throw new CommandException("Expected a cap, such as 'tahoe put' prints.");
    }
}
