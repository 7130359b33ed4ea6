using System.Security.Cryptography;
using Tahoe.Core.Caps;
using Tahoe.Web.Paths;
using static Tahoe.Web.Pages.Forms;

namespace Tahoe.Web.Pages;

internal static class InfoPage
{
    private static readonly Html[] CheckFields = [Tick("verify", "Verify every bit"), Tick("repair", "Repair"), Tick("add-lease", "Add a lease")];

    public static Page Of(Place place, long? size) => new("More info", Html.Of($"""
        {Facts(
            ("Storage index", place.Cap?.Index),
            ("Size", size),
            ("Write cap", place.Target.WriteText),
            ("Read cap", place.Target.ReadText),
            ("Verify cap", place.Cap?.Verifier?.Text))}
        {(place.Cap is { } cap ? Actions(cap) : Html.Of($"<p>This gateway does not know this kind of cap.</p>"))}
        """));

    public static Page Uploaded(Cap cap) => new("Upload results", Facts(("URI", cap.Text), ("Download", Link(AddressOf(cap), $"/uri/{cap.Text}"))));

    private static Html Actions(Cap cap)
    {
        var here = AddressOf(cap);
        Html Start(string verb, string button, params Html[] fields) =>
            Post(here, verb, button, [Hidden("ophandle", RandomNumberGenerator.GetHexString(32)), .. fields]);
        var more = cap switch
        {
            DirectoryCap => Html.Of($"""
                {Start("start-deep-check", "Deep check", CheckFields)}
                {Start("start-deep-size", "Deep size")}{Start("start-deep-stats", "Deep stats")}{Start("start-manifest", "Manifest")}
                """),
            MutableWriteCap => Post(here, "upload", "Replace the contents", FileField, Hidden("when_done", here + "?t=info")),
            _ => Html.None,
        };
        return Html.Of($"""
            <p>{Link(here + "?t=json", "JSON")} {Link(AddressOf(cap is DirectoryCap directory ? directory.File.ReadOnly : cap.ReadOnly!), "Raw contents")}</p>
            {Post(here, "check", "Check", CheckFields)}
            {more}
            """);
    }
}
