using System.Diagnostics.CodeAnalysis;
using System.Text.RegularExpressions;

namespace Tahoe.Core.Addresses;

/// <summary>An HTTP storage address, <c>pb://PIN@HOST:PORT/SWISSNUM#v=1</c>. Only <see cref="Reveal"/> shows the swissnum.</summary>
/// <param name="Kind">The kind of connection: <c>tcp</c>, or what follows <c>pb+</c> in the scheme.</param>
public sealed partial record Nurl(KeyPin Pin, HostPort Endpoint, Swissnum Swissnum, string Kind = ConnectionHint.TcpKind)
{
    public ConnectionHint Hint => ConnectionHint.Parse($"{Kind}:{Endpoint}");

    /// <summary>One NURL for each hint that names a host and a port.</summary>
    public static IReadOnlyList<Nurl> ForHints(KeyPin pin, IEnumerable<ConnectionHint> hints, Swissnum swissnum) =>
        [.. hints.Where(hint => hint.Endpoint is not null).Select(hint => new Nurl(pin, hint.Endpoint!.Value, swissnum, hint.Kind)).Distinct()];

    public static Nurl Parse(string text) =>
        TryParse(text, out var nurl) ? nurl : throw new FormatException("A NURL looks like pb://PIN@HOST:PORT/SWISSNUM#v=1.");

    public static bool TryParse(string? text, [NotNullWhen(true)] out Nurl? nurl)
    {
        nurl = Form().Match(text?.Trim() ?? "") is { Success: true, Groups: var parts }
            && KeyPin.TryParse(parts["pin"].Value, out var pin)
            && HostPort.TryParse(parts["endpoint"].Value, out var endpoint)
            && Swissnum.TryParse(Uri.UnescapeDataString(parts["swissnum"].Value), out var swissnum)
                ? new(pin, endpoint, swissnum, parts["kind"].Success ? parts["kind"].Value : ConnectionHint.TcpKind)
                : null;
        return nurl is not null;
    }

    public string Reveal() => Spell(Uri.EscapeDataString(Swissnum.Reveal()));

    public override string ToString() => Spell(Swissnum.ToString());

    private string Spell(string name) => $"pb{(Kind == ConnectionHint.TcpKind ? "" : "+" + Kind)}://{Pin}@{Endpoint}/{name}#v=1";

    [GeneratedRegex(@"^pb(\+(?<kind>[a-z0-9]+))?://(?<pin>[^@]+)@(?<endpoint>[^/]+)/(?<swissnum>[^/#]+)#v=1$")]
    private static partial Regex Form();
}
