using Tahoe.Storage.Instruments;

namespace Tahoe.Benchmarks.Instruments;

public sealed class InstrumentsBenchmark
{
    private const int Batch = 1000;

    [Fact]
    public void Timing_an_operation()
    {
        var timer = new OperationTimer("read", TimeProvider.System);
        using var file = File.OpenHandle(Path.GetTempFileName(), FileMode.Create, FileAccess.ReadWrite, options: FileOptions.DeleteOnClose);
        var chunk = new byte[64 * 1024];
        RandomAccess.Write(file, chunk, 0);

        var timed = Nanoseconds(count => RequireDone(timer.TimeAsync(() => new ValueTask<int>(count))));
        var read = Nanoseconds(_ => RandomAccess.Read(file, chunk, 0));

        Assert.True(timer.Read(withLatest: false).Count >= Batch);
        Figures.Heading("Instruments");
        Figures.Print("Counting and timing one call", timed, "ns", ("a cached 64 KiB read", read));
    }

    private static void RequireDone(ValueTask<int> call) => Assert.True(call.IsCompletedSuccessfully);

    private static double Nanoseconds(Action<int> call) => 1e9 / Batch / Figures.CallsPerSecond(() =>
    {
        for (var count = 0; count < Batch; count++)
        {
            call(count);
        }
    });
}
