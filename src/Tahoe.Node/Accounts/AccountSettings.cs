using Tahoe.Core.Accounts;
using Tahoe.Core.Announcements;
using Tahoe.Node.Configuration;

namespace Tahoe.Node.Accounts;

internal static class AccountSettings
{
    public static readonly Setting<bool> Anonymous = new("storage", "anonymous", ValueForm.Boolean, true);

    public static readonly Setting<IReadOnlyList<KnownKey>> RootKeys = new(
        "storage",
        "accounts.root_keys",
        new("public keys (pub-v0-...) with commas between them, each perhaps followed by a colon and an account", text => [.. ValueForm.SplitList(text).Select(ParseRoot)]),
        []);

    public static readonly Setting<TimeSpan> SessionLifetime = new(
        "storage",
        "accounts.session_lifetime",
        new("a duration from 10 seconds to 31 days", text => ValueForm.Duration.Parse(text) is { TotalSeconds: >= 10, TotalDays: <= 31 } lifetime ? lifetime : throw new FormatException()),
        TimeSpan.FromDays(1));

    private static KnownKey ParseRoot(string text) =>
        text.Split(':') is [var key, var scope] ? new(NodePublicKey.Parse(key), IsRevoked: false, AccountId.Parse(scope)) : new(NodePublicKey.Parse(text), IsRevoked: false);
}
