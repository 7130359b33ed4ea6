using Tahoe.Storage.Remote;

namespace Tahoe.Backends.Tests.Remote;

/// <summary>A real store whose requests a test can fail or hold up, before they are sent or once they are answered.</summary>
internal sealed class InterceptedStore(IObjectStore inner) : StoreDecorator(inner)
{
    public Func<StoreRequest, Task> Before { get; set; } = _ => Task.CompletedTask;

    public Func<StoreRequest, Task> After { get; set; } = _ => Task.CompletedTask;

    protected override async Task<T> SendAsync<T>(StoreRequest request, Func<CancellationToken, Task<T>> send, CancellationToken cancellation)
    {
        await Before(request).WaitAsync(cancellation);
        var result = await send(cancellation);
        await After(request).WaitAsync(cancellation);
        return result;
    }
}
