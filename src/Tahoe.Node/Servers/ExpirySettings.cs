using Tahoe.Node.Configuration;
using Tahoe.Storage.Expiry;

namespace Tahoe.Node.Servers;

internal static class ExpirySettings
{
    public const string Age = "age";
    public const string CutoffDate = "cutoff-date";

    public static readonly Setting<bool> Enabled = new("storage", "expire.enabled", ValueForm.Boolean, false);

    public static readonly Setting<string?> Mode = new("storage", "expire.mode", ValueForm.Choice<string?>((Age, Age), (CutoffDate, CutoffDate)), null);

    public static readonly Setting<TimeSpan?> LeaseDuration = new("storage", "expire.override_lease_duration", ValueForm.Duration.Optional(), null);

    public static readonly Setting<DateTimeOffset?> Cutoff = new("storage", "expire.cutoff_date", ValueForm.Date.Optional(), null);

    public static readonly Setting<bool> Immutable = new("storage", "expire.immutable", ValueForm.Boolean, true);

    public static readonly Setting<bool> Mutable = new("storage", "expire.mutable", ValueForm.Boolean, true);

    public static ExpiryPolicy Policy(NodeConfiguration configuration)
    {
        var (enabled, mode, duration, cutoff) = (configuration.Get(Enabled), configuration.Get(Mode), configuration.Get(LeaseDuration), configuration.Get(Cutoff));

        // Keys that do not go together are an error only where they would delete something.
        var policy = new ExpiryPolicy { Enabled = enabled, Immutable = configuration.Get(Immutable), Mutable = configuration.Get(Mutable) };
        return mode switch
        {
            null when enabled => throw configuration.Error(Mode, $"must be {Age} or {CutoffDate} when expire.enabled is true."),
            Age when enabled && cutoff is not null => throw configuration.Error(Cutoff, $"needs expire.mode = {CutoffDate}."),
            CutoffDate when enabled && duration is not null => throw configuration.Error(LeaseDuration, $"needs expire.mode = {Age}."),
            CutoffDate => policy with { Cutoff = cutoff ?? throw configuration.Error(Cutoff, $"must be set when expire.mode is {CutoffDate}.") },
            _ => policy with { LeaseDuration = duration ?? policy.LeaseDuration },
        };
    }
}
