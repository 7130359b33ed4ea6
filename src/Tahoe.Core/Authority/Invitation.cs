using Tahoe.Core.Addresses;

namespace Tahoe.Core.Authority;

/// <summary>The inviter's address, with a swissnum that can be claimed once. Only <see cref="Reveal"/> shows it.</summary>
public sealed record Invitation(Furl Furl)
{
    private const string Prefix = "tahoe-invitation-v1:";

    /// <summary>Finds the invitation among other words, so that a whole message can be pasted.</summary>
    public static Invitation Parse(string text) =>
        text.Split(default(char[]), StringSplitOptions.RemoveEmptyEntries).Where(word => word.StartsWith(Prefix, StringComparison.Ordinal)).Distinct().ToArray() is [var found]
        && Furl.TryParse(found[Prefix.Length..], out var furl)
            ? new(furl)
            : throw new FormatException($"Expected one invitation: a line that starts with {Prefix}");

    public string Reveal() => Prefix + Furl.Reveal();
}
