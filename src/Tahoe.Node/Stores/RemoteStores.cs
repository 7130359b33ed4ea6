using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using Tahoe.Backends.Azure;
using Tahoe.Backends.Postgres;
using Tahoe.Backends.S3;
using Tahoe.Node.Configuration;
using Tahoe.Node.Directories;
using Tahoe.Storage.Leases;
using Tahoe.Storage.Remote;
using static Tahoe.Node.Stores.StoreSettings;

namespace Tahoe.Node.Stores;

/// <summary>Turns settings into clients. Each SDK is named only in methods of its own, so that it is loaded only if it is used.</summary>
[SuppressMessage("Performance", "CA1859", Justification = "A concrete return type would make its callers load the SDK.")]
internal sealed class RemoteStores(NodeDirectory directory, NodeConfiguration configuration)
{
    public const string S3SecretFile = "private/s3secret";

    public IObjectStore Connect() => configuration.Get(Backend) switch
    {
        BackendKind.S3 => ConnectToS3(),
        BackendKind.Azure => ConnectToAzure(),
        _ => ConnectToPostgres(),
    };

    [MethodImpl(MethodImplOptions.NoInlining)]
    public Task<LeaseDatabase> OpenLeasesAsync(string? owner, TimeProvider clock, CancellationToken cancellation) =>
        PostgresLeaseDatabase.OpenAsync(Schema(), owner, clock, cancellation);

    [MethodImpl(MethodImplOptions.NoInlining)]
    public Task<bool> CreateLeaseSchemaAsync(TimeProvider clock, CancellationToken cancellation) => PostgresLeaseDatabase.CreateSchemaAsync(Schema(), clock, cancellation);

    [MethodImpl(MethodImplOptions.NoInlining)]
    public Task CheckLeaseSchemaAsync(TimeProvider clock, CancellationToken cancellation) => PostgresLeaseDatabase.CheckAsync(Schema(), clock, cancellation);

    [MethodImpl(MethodImplOptions.NoInlining)]
    private IObjectStore ConnectToS3()
    {
        var options = new S3Options
        {
            Bucket = Required(S3Bucket, "the S3 backend"),
            Prefix = configuration.Get(S3Prefix),
            Url = configuration.Get(S3Url),
            Region = configuration.Get(S3Region),
            StorageClass = configuration.Get(S3StorageClass),
            AccessKey = configuration.Get(S3AccessKeyId) is not { } id ? null
                : directory.Read(S3SecretFile) is [_, ..] secret ? (id, secret)
                : throw configuration.Error(S3AccessKeyId, $"needs its secret key in {directory.PathOf(S3SecretFile)}."),
        };
        try
        {
            return new S3Store(options);
        }
        catch (ArgumentException error)
        {
            throw configuration.Error(S3Region, $"or s3.url may be needed: {error.Message}");
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private IObjectStore ConnectToAzure()
    {
        var (container, prefix) = (Required(AzureContainer, "the Azure backend"), configuration.Get(AzurePrefix));
        try
        {
            return (configuration.Get(AzureConnectionString), configuration.Get(AzureUrl)) switch
            {
                ({ } connectionString, null) => AzureStore.WithConnectionString(connectionString, container, prefix),
                (null, { Scheme: "https" } url) => AzureStore.WithIdentity(url, container, prefix),
                (null, not null) => throw configuration.Error(AzureUrl, "must start with https://, since it is sent tokens."),
                _ => throw configuration.Error(AzureConnectionString, "or azure.url must be set for the Azure backend, but not both."),
            };
        }
        catch (Exception error) when (error is FormatException or ArgumentException)
        {
            throw configuration.Error(AzureConnectionString, "is malformed. Copy it whole from the storage account's access keys.");
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private IObjectStore ConnectToPostgres() => new PostgresStore(Schema());

    private PostgresSchema Schema()
    {
        try
        {
            return new(Required(PostgresConnectionString, "Postgres"), configuration.Get(PostgresSchemaName)!);
        }
        catch (FormatException error)
        {
            throw configuration.Error(PostgresConnectionString, $"is malformed. {error.Message}");
        }
    }

    private string Required(Setting<string?> setting, string user) => configuration.Get(setting) ?? throw configuration.Error(setting, $"must be set for {user}.");
}
