using Tahoe.Core.Accounts;

namespace Tahoe.Storage.Accounts;

/// <summary>Divides what all accounts draw on, so that none can shut out its neighbours by inventing accounts below itself.</summary>
internal static class Portion
{
    private const int MaxHalvings = 4;

    /// <summary>The most for an account with those that it covers: half of what the one above it may have.</summary>
    public static int Of(AccountId account, int whole) => Math.Max(1, whole >> Math.Min(account.Lineage.Count, MaxHalvings));
}
