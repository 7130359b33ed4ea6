using Tahoe.Client;
using Tahoe.Client.Helping;
using Tahoe.Core.Statistics;
using Tahoe.Network.Helping;
using Tahoe.Node.Monitoring;
using Tahoe.Node.Running;
using Tahoe.Node.Servers;

namespace Tahoe.Node.Helping;

/// <summary>Makes a node an upload helper. It provides itself, for the status page.</summary>
internal sealed class HelperPart(UploadHelper helper)
{
    private const string Prefix = "chk_upload_helper.";

    private static readonly Metric Requests = Metric.Counter("tahoe_helper_requests_total", "Uploads that clients have asked of this helper.");
    private static readonly Metric Files = Metric.Counter("tahoe_helper_files_total", "Requests, by whether the file was in the grid already.", "found");
    private static readonly Metric Resumes = Metric.Counter("tahoe_helper_resumes_total", "Uploads that went on from a partial file.");
    private static readonly Metric Fetched = Metric.Counter("tahoe_helper_fetched_bytes_total", "Ciphertext that this helper has received.");
    private static readonly Metric Encoded = Metric.Counter("tahoe_helper_encoded_bytes_total", "Ciphertext that this helper has stored as shares.");
    private static readonly Metric Active = Metric.Gauge("tahoe_helper_active_uploads", "Uploads that this helper is working on.");
    private static readonly Metric SpoolFiles = Metric.Gauge("tahoe_helper_spool_files", "Files in this helper's spool.", "stage");
    private static readonly Metric SpoolBytes = Metric.Gauge("tahoe_helper_spool_bytes", "Ciphertext in this helper's spool.", "stage");
    private static readonly Metric OldBytes = Metric.Gauge("tahoe_helper_spool_old_bytes", "Ciphertext in spooled files that have not grown for 48 hours.", "stage");

    public static Task AddAsync(NodeContext node, CancellationToken cancellation)
    {
        if (node.Configuration.Get(HelperSettings.Enabled))
        {
            Serve(node);
        }

        return Task.CompletedTask;
    }

    public NodeFigures ReadFigures()
    {
        var sheet = new FigureSheet();
        Describe(sheet);
        return sheet.Figures;
    }

    private static void Serve(NodeContext node)
    {
        var furl = node.KeepFurl("private/helper.furl", "an upload helper");

        // Python Tahoe's directory, so that what it left there expires too.
        var helper = node.Lifetime.OwnDisposable(new UploadHelper(node.Find<GridClient>()!, new(node.Directory.PathOf("helper/CHK_incoming"))
        {
            MaxSpace = node.Configuration.Get(HelperSettings.MaxSpace),
            ExpireAfter = node.Configuration.Get(HelperSettings.ExpireAfter),
            ReservedSpace = node.Configuration.Get(StorageSettings.ReservedSpace),
        }));
        node.Lifetime.Run(helper.RunAsync);
        node.Offer(HelperService.Create(helper, furl.Swissnum, node.Clock));
        node.Statistics.Add(node.Provide(new HelperPart(helper)).Describe);
    }

    private void Describe(FigureSheet sheet)
    {
        var status = helper.Status;
        sheet.Counter(Prefix + "upload_requests", status.Requests, Requests);
        sheet.Counter(Prefix + "upload_already_present", status.AlreadyPresent, Files, "true");
        sheet.Counter(Prefix + "upload_need_upload", status.NeedUpload, Files, "false");
        sheet.Counter(Prefix + "resumes", status.Resumes, Resumes);
        sheet.Counter(Prefix + "fetched_bytes", status.FetchedBytes, Fetched);
        sheet.Counter(Prefix + "encoded_bytes", status.EncodedBytes, Encoded);
        sheet.Stat(Prefix + "active_uploads", status.ActiveUploads, Active);
        foreach (var (stage, use) in new[] { ("incoming", status.Incoming), ("encoding", status.Encoding) })
        {
            sheet.Stat($"{Prefix}{stage}_count", use.Files, SpoolFiles, stage);
            sheet.Stat($"{Prefix}{stage}_size", use.Bytes, SpoolBytes, stage);
            sheet.Stat($"{Prefix}{stage}_size_old", use.OldBytes, OldBytes, stage);
        }
    }
}
