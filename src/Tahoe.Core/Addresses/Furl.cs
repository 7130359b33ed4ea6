using System.Diagnostics.CodeAnalysis;

namespace Tahoe.Core.Addresses;

/// <summary>A service's address, <c>pb://TUBID@HINTS/SWISSNUM</c>. Only <see cref="Reveal"/> shows the swissnum.</summary>
public sealed record Furl(TubId TubId, IReadOnlyList<ConnectionHint> Hints, Swissnum Swissnum)
{
    private const string Scheme = "pb://";

    public static Furl Parse(string text) =>
        TryParse(text, out var furl) ? furl : throw new FormatException("A FURL looks like pb://TUBID@tcp:HOST:PORT/SWISSNUM.");

    public static bool TryParse(string? text, [NotNullWhen(true)] out Furl? furl)
    {
        // Foolscap reserves whatever follows the tub id's 32 characters for extensions.
        furl = text?.Trim().Split('@', 2) is [var front, var back]
            && front.StartsWith(Scheme, StringComparison.Ordinal)
            && TubId.TryParse(front[Scheme.Length..Math.Min(front.Length, Scheme.Length + 32)], out var tubId)
            && back.Split('/', 2) is [var hints, var name]
            && Swissnum.TryParse(name, out var swissnum)
                ? new(tubId, ConnectionHint.ParseList(hints), swissnum)
                : null;
        return furl is not null;
    }

    public string Reveal() => Spell(Swissnum.Reveal());

    public bool Equals(Furl? other) => other is not null && TubId == other.TubId && Hints.SequenceEqual(other.Hints) && Swissnum == other.Swissnum;

    public override int GetHashCode() => HashCode.Combine(TubId, Swissnum);

    public override string ToString() => Spell(Swissnum.ToString());

    private string Spell(string name) => $"{Scheme}{TubId}@{string.Join(',', Hints)}/{name}";
}
