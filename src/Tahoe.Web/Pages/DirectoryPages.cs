using Tahoe.Client.Directories;
using Tahoe.Core.Caps;
using Tahoe.Web.Files;
using static Tahoe.Web.Pages.Forms;

namespace Tahoe.Web.Pages;

internal static class DirectoryPages
{
    /// <param name="prohibition">Why a child is blacklisted, or null.</param>
    public static Page Listing(DirectoryTable table, Func<Cap?, string?> prohibition)
    {
        var (cap, here) = (table.Cap, AddressOf(table.Cap));
        var changes = !cap.IsWriteable ? Html.None : Html.Of($"""
            <p>{Link(AddressOf(cap.ReadOnly), "Read-only version")}</p>
            {Change(here, "upload", "Upload", FileField, FormatField)}
            {Change(here, "mkdir", "Make a directory", Text("name", "Name"), Hidden("replace", "false"))}
            {Change(here, "uri", "Attach", Text("name", "Name"), Text("uri", "Cap"), Hidden("replace", "only-files"))}
            """);
        return new(cap.IsWriteable ? "Directory" : cap.IsMutable ? "Directory (read-only)" : "Directory (immutable)", Html.Of($"""
            {Table(["Name", "Kind", "Size", "", ""], table.Links, link => Row(link, prohibition(link.Target.Cap), here, cap.IsWriteable))}
            <p>{Link(here + "?t=info", "More info")}</p>
            {changes}
            """));
    }

    public static Page Rename(DirectoryCap directory, string name) => new("Rename or move", Change(
        AddressOf(directory), "relink", "Rename", Text("from_name", "Name", name), Text("to_name", "New name", name), Text("to_dir", "Directory", directory.Text), Hidden("replace", "only-files")));

    private static object?[] Row(Link link, string? prohibition, string here, bool writeable)
    {
        var (cap, name) = (link.Target.Cap, Uri.EscapeDataString(link.Name));

        // A file is linked by its own cap, so that its address does not give away the directory's. Only a path can undo gzip.
        var address = cap is null ? null : cap is DirectoryCap ? AddressOf(cap)
            : link.Metadata.IsGzipped ? here + name
            : $"/file/{Uri.EscapeDataString(cap.ReadOnly!.Text)}/@@named=/{name}";
        return
        [
            prohibition is not null ? Html.Of($"<s>{link.Name}</s>") : address is null ? link.Name : Link(address, link.Name),
            cap switch { null => "unknown", DirectoryCap => "directory", MutableCap => "mutable file", _ => "file" },
            ReadableFile.SizeInCap(cap),
            prohibition is not null ? $"Access Prohibited: {prohibition}" : Link($"{(cap is null ? here + name : AddressOf(cap))}?t=info", "More info"),
            writeable ? Html.Of($"{Link($"{here}?t=rename-form&name={name}", "Rename")} {Change(here, "unlink", "Unlink", Hidden("name", link.Name))}") : null,
        ];
    }
}
