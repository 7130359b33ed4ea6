using Tahoe.Node.Monitoring;
using Tahoe.Storage.Instruments;

namespace Tahoe.Node.Servers.Figures;

/// <summary>What a server has been asked, and what it has asked of its backend.</summary>
internal static class TrafficFigures
{
    // A percentile is given once there are enough operations to tell it from its neighbours, by Python Tahoe's measure.
    private static readonly (int Thousandths, int LeastSamples)[] Percentiles = [(10, 100), (100, 10), (500, 10), (900, 10), (950, 20), (990, 100), (999, 1000)];

    private static readonly Metric Operations = Metric.Counter("tahoe_storage_operations_total", "Operations that clients have asked of the server.", "operation");
    private static readonly Metric Errors = Metric.Counter("tahoe_storage_errors_total", "Operations that failed through a fault of the server or its store.", "operation");
    private static readonly Metric Duration = Metric.Histogram("tahoe_storage_operation_duration_seconds", "The server's time for an operation, without the network's.", "operation");
    private static readonly Metric Added = Metric.Counter("tahoe_storage_added_bytes_total", "Data of immutable shares that were completed.");
    private static readonly Metric Freed = Metric.Counter("tahoe_storage_freed_bytes_total", "Data of shares that expired or were deleted.");
    private static readonly Metric Received = Metric.Counter("tahoe_storage_received_bytes_total", "Share data from clients.");
    private static readonly Metric Sent = Metric.Counter("tahoe_storage_sent_bytes_total", "Share data to clients.");
    private static readonly Metric BackendRequests = Metric.Counter("tahoe_backend_requests_total", "Requests to the backend, counting each attempt.", "request");
    private static readonly Metric BackendErrors = Metric.Counter("tahoe_backend_errors_total", "Requests to the backend that failed.", "request");
    private static readonly Metric BackendDuration = Metric.Histogram("tahoe_backend_request_duration_seconds", "The time of a request to the backend.", "request");

    public static void Describe(FigureSheet sheet, ServerInstruments instruments)
    {
        foreach (var times in instruments.ReadOperations(withLatest: true))
        {
            sheet.Counter($"storage_server.{times.Name}", times.Count, Operations, times.Name);
            sheet.Add(Errors, times.Errors, times.Name);
            sheet.Add(Duration, times);
            DescribeLatencies(sheet, times);
        }

        sheet.Counter("storage_server.bytes_added", instruments.BytesAdded, Added);
        sheet.Counter("storage_server.bytes_freed", instruments.BytesFreed, Freed);
        sheet.Counter("storage_server.bytes_received", instruments.BytesReceived, Received);
        sheet.Counter("storage_server.bytes_sent", instruments.BytesSent, Sent);
        foreach (var times in instruments.ReadBackendRequests())
        {
            sheet.Add(BackendRequests, times.Count, times.Name);
            sheet.Add(BackendErrors, times.Errors, times.Name);
            sheet.Add(BackendDuration, times);
        }
    }

    public static void DescribeLatencies(FigureSheet sheet, OperationTimes times)
    {
        var (prefix, sorted) = ($"storage_server.latencies.{times.Name}", times.Latest.Order().ToArray());
        sheet.Stat($"{prefix}.samplesize", sorted.Length);
        sheet.Stat($"{prefix}.mean", sorted is [] ? double.NaN : sorted.Average());
        foreach (var (thousandths, least) in Percentiles)
        {
            sheet.Stat($"{prefix}.{thousandths / 10:00}_{thousandths % 10}_percentile", sorted.Length < least ? double.NaN : sorted[thousandths * sorted.Length / 1000]);
        }
    }
}
