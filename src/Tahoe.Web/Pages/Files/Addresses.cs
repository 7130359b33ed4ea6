using Tahoe.Core.Caps;

namespace Tahoe.Web.Pages;

/// <summary>Where pages link to. An object is linked by its own cap, so that its address does not give away its directory's.</summary>
internal static class Addresses
{
    public static string Of(Cap cap) => $"/uri/{Uri.EscapeDataString(cap.Text)}{(cap is DirectoryCap ? "/" : "")}";

    /// <summary>A directory's page or a file's contents.</summary>
    public static string Open(Cap cap, string? name) => cap is DirectoryCap
        ? With(Of(cap), ("label", name))
        : $"/file/{Uri.EscapeDataString(cap.ReadOnly!.Text)}/@@named=/{Uri.EscapeDataString(name ?? "")}";

    public static string Info(Cap cap, string? name) => With(Of(cap), ("t", "info"), ("label", name));

    /// <summary>Leaves out the arguments that have no value.</summary>
    public static string With(string path, params IEnumerable<(string Name, string? Value)> arguments) =>
        string.Join('&', arguments.Where(pair => pair.Value is { Length: > 0 }).Select(pair => $"{pair.Name}={Uri.EscapeDataString(pair.Value!)}")) is { Length: > 0 } query
            ? $"{path}?{query}"
            : path;
}
