using static Tahoe.Web.Pages.Forms;

namespace Tahoe.Web.Pages;

internal static class HelperPage
{
    private static readonly (string Label, string Name)[] Rows =
    [
        ("Uploads in progress", "active_uploads"),
        ("Files being received", "incoming_count"),
        ("Bytes being received", "incoming_size"),
        ("Files being encoded", "encoding_count"),
        ("Bytes being encoded", "encoding_size"),
        ("Requests", "upload_requests"),
        ("Already in the grid", "upload_already_present"),
        ("Not yet in the grid", "upload_need_upload"),
        ("Resumed", "resumes"),
        ("Bytes received", "fetched_bytes"),
        ("Bytes encoded", "encoded_bytes"),
    ];

    public static Page Of(IReadOnlyDictionary<string, long>? figures) => new("Upload helper", figures is null
        ? Html.Of($"<p>No helper is running.</p>")
        : Facts(Rows.Select(row => (row.Label, (object?)figures[$"chk_upload_helper.{row.Name}"]))));
}
