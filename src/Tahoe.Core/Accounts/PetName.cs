using System.Globalization;
using System.Text;

namespace Tahoe.Core.Accounts;

/// <summary>What one person calls another. Only its giver sees it.</summary>
public static class PetName
{
    private const int MaxLength = 64;

    /// <exception cref="AccountException">It is not one short line, or would be taken for an id.</exception>
    public static string Check(string name)
    {
        if (name.Length is 0 or > MaxLength || name != name.Trim() || name.EnumerateRunes().Any(letter => letter == Rune.ReplacementChar
            || Rune.GetUnicodeCategory(letter) is UnicodeCategory.Control or UnicodeCategory.LineSeparator or UnicodeCategory.ParagraphSeparator))
        {
            throw new AccountException($"A pet name is one line of 1 to {MaxLength} characters, with no space at either end.");
        }

        return AccountId.TryParse(name, out _) || name is "anonymous" or "starter" or "removed"
            ? throw new AccountException($"'{name}' would be taken for an account's id. Choose another pet name.")
            : name;
    }
}
