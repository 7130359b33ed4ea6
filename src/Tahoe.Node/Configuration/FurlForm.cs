using Tahoe.Core.Addresses;

namespace Tahoe.Node.Configuration;

/// <summary>The address of a service that this node is to dial, as a person pastes it.</summary>
internal static class FurlForm
{
    public const string Accepted = "a FURL such as pb://TUBID@tcp:HOST:PORT/SWISSNUM";

    /// <summary>Old versions of Python Tahoe wrote "None" for an absent FURL.</summary>
    public static ValueForm<Furl?> Optional { get; } = new(Accepted, text => text.Equals("None", StringComparison.OrdinalIgnoreCase) ? null : TryParse(text) ?? throw new FormatException());

    // A swissnum may hold any sign, so a comment or quote that follows it would silently become part of it.
    public static Furl? TryParse(string? text) => !text.AsSpan().ContainsAny('#', '"', '\'') && Furl.TryParse(text, out var furl) ? furl : null;
}
