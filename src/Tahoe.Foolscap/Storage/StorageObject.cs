using Tahoe.Core.Shares;
using Tahoe.Foolscap.Calls;

namespace Tahoe.Foolscap.Storage;

/// <summary>An object that was reached through a storage swissnum. It stops working when the swissnum does.</summary>
internal abstract class StorageObject(string interfaceName, Func<IStorageServer?> open) : LocalObject(interfaceName)
{
    protected Func<IStorageServer?> Open => open;

    public sealed override async Task<object?> InvokeAsync(Call call, CancellationToken cancellation)
    {
        try
        {
            return await InvokeAsync(open() ?? throw new StorageServerException(StorageFailure.Unauthorized, "The swissnum is not accepted."), call, cancellation);
        }
        catch (StorageServerException error)
        {
            throw StorageWire.Describe(error);
        }
    }

    protected abstract Task<object?> InvokeAsync(IStorageServer storage, Call call, CancellationToken cancellation);
}
