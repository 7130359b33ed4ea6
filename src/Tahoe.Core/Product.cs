namespace Tahoe.Core;

public static class Product
{
    public const string Name = "tahoe-server";

    public static string Version { get; } = typeof(Product).Assembly.GetName().Version!.ToString(3);

    /// <summary>The form that announcements and version replies carry.</summary>
    public static string FullVersion { get; } = $"{Name}/{Version}";
}
