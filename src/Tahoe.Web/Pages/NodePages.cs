using Tahoe.Web.Status;
using Tahoe.Web.Welcome;
using static Tahoe.Web.Pages.Forms;

namespace Tahoe.Web.Pages;

internal static class NodePages
{
    public static Page Welcome(GridStatus status) => new("Tahoe-LAFS gateway", Html.Of($"""
        <form action="/uri">{Text("uri", "Cap")} <button>Open</button></form>
        {Post("/uri", "upload", "Upload", FileField, FormatField)}
        {Post("/uri", "mkdir", "Make a directory", Hidden("redirect_to_result", "true"))}
        {Table(["Introducer"], status.Introducers, line => [line])}
        {Table(["Server", "Id", "Connection", "Free bytes"], status.Servers, server => [server.Nickname, server.Id, server.ConnectionStatus, server.AvailableSpace])}
        """));

    public static Page Status(List<Transfer> active, List<Transfer> recent) =>
        new("Status", Html.Of($"<h2>Running</h2>{Transfers(active)}<h2>Recent</h2>{Transfers(recent)}"));

    public static Page Folder(IEnumerable<string> names) => new("Static files", Table(["Name"], names, name => [Link(Uri.EscapeDataString(name), name)]));

    private static Html Transfers(List<Transfer> transfers) => Table(
        ["Started", "Kind", "Storage index", "Size", "Percent", "Seconds", "State"],
        transfers,
        transfer => [transfer.Started, transfer.Kind, transfer.Index, transfer.Size, (int)(100 * transfer.Progress), (transfer.Ended - transfer.Started)?.TotalSeconds, transfer.State]);
}
