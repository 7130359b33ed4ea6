using Microsoft.Extensions.Time.Testing;
using Tahoe.Core.Addresses;
using Tahoe.Network.Connections;

namespace Tahoe.Foolscap.Tests.Rig;

/// <summary>Real connections, with a hook on what passes.</summary>
internal sealed class TappedDialer : IDialer
{
    public Func<ReadOnlyMemory<byte>, ReadOnlyMemory<byte>> BeforeWrite { get; set; } = bytes => bytes;

    public Action<int>? AfterRead { get; set; }

    public Stream? Latest { get; private set; }

    public bool Supports(ConnectionHint hint) => true;

    public async ValueTask<Stream> ConnectAsync(ConnectionHint hint, CancellationToken cancellation) =>
        Latest = new Tapped(await new TcpDialer().ConnectAsync(hint, cancellation), this);

    private sealed class Tapped(Stream socket, TappedDialer hooks) : AsyncStream
    {
        public override bool CanWrite => true;

        public override async ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default)
        {
            var count = await socket.ReadAsync(buffer[..Math.Min(buffer.Length, 8192)], cancellationToken);
            hooks.AfterRead?.Invoke(count);
            return count;
        }

        public override ValueTask WriteAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken = default) =>
            socket.WriteAsync(hooks.BeforeWrite(buffer), cancellationToken);

        protected override void Dispose(bool disposing)
        {
            socket.Dispose();
            base.Dispose(disposing);
        }
    }
}

internal static class FakeTime
{
    /// <returns>How much time it took for the task to end, in whatever way.</returns>
    public static async Task<TimeSpan> AdvanceUntilAsync(this FakeTimeProvider clock, Task task)
    {
        var start = clock.GetUtcNow();
        await UntilAsync(() =>
        {
            clock.Advance(TimeSpan.FromSeconds(task.IsCompleted ? 0 : 5));
            return task.IsCompleted;
        });
        return clock.GetUtcNow() - start;
    }
}
