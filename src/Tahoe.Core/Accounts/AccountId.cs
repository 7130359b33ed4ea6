using System.Diagnostics.CodeAnalysis;
using System.Globalization;

namespace Tahoe.Core.Accounts;

/// <summary>Numbers with dots between them. Accounts nest: 1.4 covers 1.4.2.</summary>
public sealed record AccountId
{
    public const int MaxDepth = 8;
    private const int MaxDigits = 18;

    private readonly string text;
    private readonly long number;

    private AccountId(AccountId? parent, long number)
    {
        (this.number, text) = (number, parent is null ? $"{number}" : $"{parent}.{number}");
        Lineage = [.. parent?.Lineage ?? [], this];
    }

    /// <summary>Each account before those that it covers, and 2 before 10.</summary>
    public static IComparer<AccountId> Order { get; } = Comparer<AccountId>.Create((left, right) =>
        left.Lineage.Zip(right.Lineage, (one, other) => one.number.CompareTo(other.number)).FirstOrDefault(order => order != 0, left.Lineage.Count - right.Lineage.Count));

    /// <summary>The accounts that cover this one, from the outermost to itself.</summary>
    public IReadOnlyList<AccountId> Lineage { get; }

    public static AccountId Parse(string text) =>
        TryParse(text, out var id) ? id : throw new FormatException($"An account id is up to {MaxDepth} numbers with dots between them, such as 1.4.");

    public static bool TryParse(string text, [NotNullWhen(true)] out AccountId? id)
    {
        id = null;
        foreach (var part in text.Split('.', MaxDepth))
        {
            // One spelling for each account, because the text is its key in the lease database.
            if (part is { Length: > MaxDigits } or ['0', _, ..] || part.AsSpan().ContainsAnyExceptInRange('0', '9') || !long.TryParse(part, CultureInfo.InvariantCulture, out var number))
            {
                id = null;
                return false;
            }

            id = new(id, number);
        }

        return id is not null;
    }

    /// <summary>True of the account itself too.</summary>
    public bool Covers(AccountId other) => other.Lineage.Count >= Lineage.Count && other.Lineage[Lineage.Count - 1] == this;

    public bool Equals(AccountId? other) => text == other?.text;

    public override int GetHashCode() => text.GetHashCode(StringComparison.Ordinal);

    public override string ToString() => text;
}
