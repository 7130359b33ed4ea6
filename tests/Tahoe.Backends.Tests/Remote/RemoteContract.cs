using Tahoe.Storage.Backends;

namespace Tahoe.Backends.Tests.Remote;

public abstract class RemoteContract(string kind) : BackendContract
{
    private TestStore? store;

    protected override async ValueTask<IShareBackend> OpenAsync() => await (store ??= await TestStore.CreateAsync(kind)).OpenAsync();

    protected override async ValueTask RemoveStoreAsync() => await store!.RemoveAsync();
}

public sealed class S3Contract() : RemoteContract("s3");

public sealed class AzureContract() : RemoteContract("azure");

public sealed class PostgresContract() : RemoteContract("postgres");
