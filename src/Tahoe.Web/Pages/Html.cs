using System.Globalization;
using System.Net;
using System.Runtime.CompilerServices;
using System.Text;
using Microsoft.AspNetCore.Http;
using Tahoe.Web.Requests;

namespace Tahoe.Web.Pages;

/// <summary>Markup. It is made only from interpolated strings, and whatever is put into one is escaped unless it is markup too.</summary>
internal sealed class Html
{
    private readonly string markup;

    private Html(string markup) => this.markup = markup;

    public static Html None { get; } = new("");

    public static Html Of(Template template) => new(template.Text.ToString());

    public static Html Each<T>(IEnumerable<T> items, Func<T, Html> render) => new(string.Join('\n', items.Select(render)));

    public override string ToString() => markup;

    [InterpolatedStringHandler]
    public readonly struct Template(int literalLength, int formattedCount)
    {
        public StringBuilder Text { get; } = new(literalLength + (32 * formattedCount));

        public void AppendLiteral(string markup) => Text.Append(markup);

        public void AppendFormatted(object? value) =>
            Text.Append(value is Html html ? html.markup : WebUtility.HtmlEncode(Convert.ToString(value, CultureInfo.InvariantCulture)));
    }
}

/// <param name="Refreshes">Whether the browser is to load it again in a minute.</param>
/// <param name="HasLinks">False on a port that serves no other page.</param>
internal sealed record Page(string Title, Html Body, bool Refreshes = false, bool HasLinks = true);

internal static class PageReplies
{
    public static Task WritePageAsync(this HttpResponse response, Page page)
    {
        response.Headers.ContentSecurityPolicy = "default-src 'none'; base-uri 'none'";
        var document = Html.Of($"""
            <!DOCTYPE html>
            <html lang="en">
            <head><meta charset="utf-8"><meta name="viewport" content="width=device-width"><meta name="color-scheme" content="light dark">
            {(page.Refreshes ? Html.Of($"""<meta http-equiv="refresh" content="60">""") : Html.None)}<title>{page.Title}</title></head>
            <body>{(page.HasLinks ? Html.Of($"""<nav><a href="/">Welcome</a> <a href="/status/">Status</a> <a href="/statistics">Statistics</a></nav>""") : Html.None)}
            <h1>{page.Title}</h1>
            {page.Body}
            </body></html>

            """);
        return response.WriteTextAsync(document.ToString(), contentType: "text/html; charset=utf-8");
    }
}
