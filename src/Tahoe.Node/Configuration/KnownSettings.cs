using System.Reflection;
using Tahoe.Node.Accounts;
using Tahoe.Node.Clients;
using Tahoe.Node.Connections;
using Tahoe.Node.GridManagers;
using Tahoe.Node.Helping;
using Tahoe.Node.Logs;
using Tahoe.Node.Monitoring;
using Tahoe.Node.Running;
using Tahoe.Node.Servers;
using Tahoe.Node.Stores;

namespace Tahoe.Node.Configuration;

/// <summary>Every key of tahoe.cfg. A feature declares its settings in a class of its own, and lists the class here.</summary>
internal static class KnownSettings
{
    private static readonly Type[] Groups =
    [
        typeof(AccountSettings),
        typeof(ClientSettings),
        typeof(ConnectionSettings),
        typeof(ExpirySettings),
        typeof(GridManagerSettings),
        typeof(HelperSettings),
        typeof(LogSettings),
        typeof(MonitoringSettings),
        typeof(NodeSettings),
        typeof(StorageSettings),
        typeof(StoreSettings),
    ];

    public static IReadOnlyList<Setting> All { get; } =
    [
        .. Groups.SelectMany(group => group.GetFields(BindingFlags.Public | BindingFlags.Static)).Select(member => member.GetValue(null)).OfType<Setting>(),
        .. UnsupportedSetting.All,
    ];

    public static Setting? Find(ConfigurationEntry entry)
    {
        // Variable names cannot hold dots or dashes everywhere, so there only letters and digits count.
        bool Same(string known, string given) => entry.FromEnvironment
            ? known.Where(char.IsLetterOrDigit).Select(char.ToLowerInvariant).SequenceEqual(given.Where(char.IsLetterOrDigit))
            : known.Equals(given, StringComparison.OrdinalIgnoreCase);

        return All.FirstOrDefault(setting =>
            (setting.Section.EndsWith('.') ? entry.Section.StartsWith(setting.Section, StringComparison.Ordinal) : Same(setting.Section, entry.Section))
            && (setting.Key == Setting.AnyKey || Same(setting.Key, entry.Key)));
    }

    /// <summary>The key counts for more than the section, so that a key in the wrong section finds its home.</summary>
    public static Setting Nearest(ConfigurationEntry entry) => All
        .Where(setting => setting.Key != Setting.AnyKey)
        .MinBy(setting => (3 * EditDistance(setting.Key.ToLowerInvariant(), entry.Key)) + Math.Min(EditDistance(setting.Section, entry.Section), 5))!;

    private static int EditDistance(string left, string right)
    {
        var row = Enumerable.Range(0, right.Length + 1).ToArray();
        foreach (var letter in left)
        {
            var diagonal = row[0]++;
            for (var column = 1; column < row.Length; column++)
            {
                var replaced = diagonal + (letter == right[column - 1] ? 0 : 1);
                (diagonal, row[column]) = (row[column], Math.Min(replaced, Math.Min(row[column], row[column - 1]) + 1));
            }
        }

        return row[^1];
    }
}
