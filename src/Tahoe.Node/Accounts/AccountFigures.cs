using Tahoe.Core.Accounts;
using Tahoe.Node.Monitoring;

namespace Tahoe.Node.Accounts;

internal static class AccountFigures
{
    // Holders of cards can make accounts of their own, and must not be able to flood the operator's monitoring.
    private const int MaxAccounts = 20_000;

    private static readonly Metric Info = Metric.Gauge("tahoe_account_info", "Always 1. The labels give an account's pet name and state.", "account", "name", "state");
    private static readonly Metric Shares = Metric.Gauge("tahoe_account_shares", "Shares on which the account holds a lease.", "account");
    private static readonly Metric Own = Metric.Gauge("tahoe_account_usage_bytes", "The full size of those shares.", "account");
    private static readonly Metric Total = Metric.Gauge("tahoe_account_total_usage_bytes", "The usage of the account and of those that it covers.", "account");
    private static readonly Metric Quota = Metric.Gauge("tahoe_account_quota_bytes", "The operator's limit on the total. Absent if there is none.", "account");

    public static void Describe(FigureSheet sheet, IReadOnlyList<AccountReport> accounts)
    {
        foreach (var account in accounts.OrderBy(account => account.Name is null).ThenByDescending(account => account.TotalBytes).Take(MaxAccounts))
        {
            sheet.Add(Info, 1, account.Id, account.Name ?? "", account.State.ToString().ToLowerInvariant());
            sheet.Add(Shares, account.Shares, account.Id);
            sheet.Add(Own, account.OwnBytes, account.Id);
            sheet.Add(Total, account.TotalBytes, account.Id);
            if (account.Quota is { } quota)
            {
                sheet.Add(Quota, quota, account.Id);
            }
        }
    }
}
