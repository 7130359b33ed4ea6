using System.Buffers;
using System.IO.Pipelines;

namespace Tahoe.Network.Listening;

/// <summary>Sits under TLS and sends many records with each system call, where Kestrel alone flushes after every one.</summary>
/// <remarks>Only full records wait. TLS flushes at the end of each write from above, so none waits for long.</remarks>
internal sealed class RecordBatcher(IDuplexPipe transport) : PipeWriter, IDuplexPipe
{
    private const int FullRecordBytes = 16 * 1024;
    private const int BatchBytes = 512 * 1024;

    private readonly PipeWriter output = transport.Output;
    private int waiting;

    public PipeReader Input => transport.Input;

    public PipeWriter Output => this;

    public override ValueTask<FlushResult> WriteAsync(ReadOnlyMemory<byte> source, CancellationToken cancellationToken = default)
    {
        output.Write(source.Span);
        waiting += source.Length;
        return source.Length > FullRecordBytes && waiting < BatchBytes ? default : FlushAsync(cancellationToken);
    }

    public override ValueTask<FlushResult> FlushAsync(CancellationToken cancellationToken = default)
    {
        waiting = 0;
        return output.FlushAsync(cancellationToken);
    }

    public override void Advance(int bytes) => output.Advance(bytes);

    public override Memory<byte> GetMemory(int sizeHint = 0) => output.GetMemory(sizeHint);

    public override Span<byte> GetSpan(int sizeHint = 0) => output.GetSpan(sizeHint);

    public override void CancelPendingFlush() => output.CancelPendingFlush();

    public override void Complete(Exception? exception = null) => output.Complete(exception);
}
