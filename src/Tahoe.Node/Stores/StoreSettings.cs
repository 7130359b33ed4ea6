using Tahoe.Node.Configuration;
using Tahoe.Node.Servers;

namespace Tahoe.Node.Stores;

internal enum BackendKind
{
    Disk,
    S3,
    Azure,
    Postgres,
}

internal static class StoreSettings
{
    private const string Section = "storage";

    private static readonly ValueForm<string?> Text = new("text", text => text);

    // Quotes or a comment would become part of the name, and so point at a new, empty store.
    private static readonly ValueForm<string?> Name = new("a name of letters, digits, dots, dashes and underscores", text =>
        IsName(text) ? text : throw new FormatException());

    private static readonly ValueForm<string?> Prefix = new("names of letters, digits, dots, dashes and underscores, with slashes between them", text =>
        text.Trim('/') is var path && (path == "" || path.Split('/').All(IsName)) ? path : throw new FormatException());

    private static readonly ValueForm<Uri?> Url = new("an http:// or https:// address with no password and no query", text =>
        new Uri(text, UriKind.Absolute) is { Scheme: "http" or "https", UserInfo: "", Query: "", Fragment: "" } url ? url : throw new FormatException());

    private static readonly ValueForm<string?> ReadableClass = new("a storage class whose objects can be read at once, such as STANDARD_IA", text =>
        IsName(text) && text.ToUpperInvariant() is not ("GLACIER" or "DEEP_ARCHIVE") ? text : throw new FormatException());

    private static readonly ValueForm<string?> SchemaName = new("a name of at most 63 letters, digits, dots, dashes and underscores", text =>
        IsName(text) && text.Length <= 63 ? text : throw new FormatException());

    public static readonly Setting<BackendKind> Backend = new(
        Section,
        "backend",
        ValueForm.Choice(
            ("disk", BackendKind.Disk), ("s3", BackendKind.S3), ("azure", BackendKind.Azure), ("postgres", BackendKind.Postgres),
            ("cloud.s3", BackendKind.S3), ("cloud.msazure", BackendKind.Azure)),
        BackendKind.Disk);

    public static readonly Setting<bool> LeasesInPostgres = new(Section, "leasedb", ValueForm.Choice(("sqlite", false), ("postgres", true)), false);

    public static readonly Setting<long> ReadCache = new(Section, "read_cache", ValueForm.Size, 64 << 20);

    public static readonly Setting<string?> S3Bucket = new(Section, "s3.bucket", Name, null);

    public static readonly Setting<string?> S3Prefix = new(Section, "s3.prefix", Prefix, null);

    public static readonly Setting<Uri?> S3Url = new(Section, "s3.url", Url, null);

    public static readonly Setting<string?> S3Region = new(Section, "s3.region", Name, null);

    public static readonly Setting<string?> S3StorageClass = new(Section, "s3.storage_class", ReadableClass, null);

    public static readonly Setting<string?> S3AccessKeyId = new(Section, "s3.access_key_id", Text, null);

    public static readonly Setting<string?> AzureContainer = new(Section, "azure.container", Name, null);

    public static readonly Setting<string?> AzurePrefix = new(Section, "azure.prefix", Prefix, null);

    public static readonly Setting<string?> AzureConnectionString = new(Section, "azure.connection_string", Text, null);

    public static readonly Setting<Uri?> AzureUrl = new(Section, "azure.url", Url, null);

    public static readonly Setting<string?> PostgresConnectionString = new(Section, "postgres.connection_string", Text, null);

    public static readonly Setting<string?> PostgresSchemaName = new(Section, "postgres.schema", SchemaName, "tahoe");

    /// <summary>All that says where shares and leases are, and how to reach them.</summary>
    public static IReadOnlyList<Setting> Locating =>
    [
        Backend, LeasesInPostgres, StorageSettings.Directory, S3Bucket, S3Prefix, S3Url, S3Region, S3StorageClass, S3AccessKeyId,
        AzureContainer, AzurePrefix, AzureConnectionString, AzureUrl, PostgresConnectionString, PostgresSchemaName,
    ];

    private static bool IsName(string text) => text.Any(letter => letter != '.') && text.All(letter => char.IsAsciiLetterOrDigit(letter) || letter is '.' or '-' or '_');
}
