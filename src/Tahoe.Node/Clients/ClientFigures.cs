using Tahoe.Client;
using Tahoe.Client.Transfers;
using Tahoe.Network.Servers;
using Tahoe.Node.Monitoring;

namespace Tahoe.Node.Clients;

internal static class ClientFigures
{
    private static readonly Metric Files = Metric.Counter("tahoe_client_files_total", "Files that this gateway has stored or read.", "operation");
    private static readonly Metric Bytes = Metric.Counter("tahoe_client_bytes_total", "Plaintext that this gateway has stored or read.", "operation");
    private static readonly Metric Known = Metric.Gauge("tahoe_client_known_servers", "Storage servers that this gateway knows of.");
    private static readonly Metric Connected = Metric.Gauge("tahoe_client_connected_servers", "Storage servers that this gateway can reach.");
    private static readonly Metric Happy = Metric.Gauge("tahoe_client_required_servers", "Storage servers that an upload needs: shares.happy.");

    public static void Describe(FigureSheet sheet, GridClient client, ServerPool pool, EncodingParameters encoding)
    {
        Count("uploader", "uploaded", "upload", client.Counters.Uploaded);
        Count("downloader", "downloaded", "download", client.Counters.Downloaded);
        Count("mutable", "published", "publish", client.Counters.Published);
        Count("mutable", "retrieved", "retrieve", client.Counters.Retrieved);
        sheet.Add(Known, pool.Statuses.Count);
        sheet.Add(Connected, pool.Connected.Count);
        sheet.Add(Happy, encoding.Happy);

        void Count(string group, string done, string operation, TransferCounter counter)
        {
            sheet.Counter($"{group}.files_{done}", counter.Files, Files, operation);
            sheet.Counter($"{group}.bytes_{done}", counter.Bytes, Bytes, operation);
        }
    }
}
