namespace Tahoe.Client.Checking;

/// <param name="After">A fresh check if a repair was attempted, else the same as <paramref name="Before"/>.</param>
/// <param name="Problem">For the user: why a repair that was needed was not attempted, or fell short.</param>
public sealed record RepairResult(CheckResult Before, CheckResult After, bool WasAttempted, string? Problem)
{
    public bool WasSuccessful => WasAttempted && Problem is null;
}
