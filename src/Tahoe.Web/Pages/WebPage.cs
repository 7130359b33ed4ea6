using Microsoft.AspNetCore.Components;
using Microsoft.AspNetCore.Components.Web;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging.Abstractions;
using Tahoe.Web.Requests;

namespace Tahoe.Web.Pages;

/// <summary>The base of every page. A page is made with its data, and rendered once, inside the <see cref="Document"/>.</summary>
/// <remarks>Razor makes every component public. Their constructors and data are internal, and none is for use elsewhere.</remarks>
public abstract class WebPage : ComponentBase, IPage
{
    private static readonly ServiceProvider NoServices = new ServiceCollection().BuildServiceProvider();

    internal WebPage()
    {
    }

    internal abstract string Title { get; }

    /// <summary>Whether the browser is to load it again soon.</summary>
    internal virtual bool IsChanging => false;

    internal Site Site { get; private set; } = null!;

    internal string Path { get; private set; } = "";

    internal DateTimeOffset Now { get; private set; }

    internal RenderFragment Content => BuildRenderTree;

    async Task IPage.SendAsync(HttpResponse response, int status)
    {
        Site = response.HttpContext.Features.Get<Site>() ?? new("Node", TimeProvider.System);
        (Path, Now) = (response.HttpContext.Request.Path.Value ?? "", Site.Clock.GetUtcNow());
        await using var renderer = new HtmlRenderer(NoServices, NullLoggerFactory.Instance);
        var parameters = ParameterView.FromDictionary(new Dictionary<string, object?> { [nameof(Document.Page)] = this });
        var html = await renderer.Dispatcher.InvokeAsync(async () => (await renderer.RenderComponentAsync<Document>(parameters)).ToHtmlString());

        // Pages hold caps, which do not belong in a browser's files.
        (response.Headers.ContentSecurityPolicy, response.Headers.CacheControl) = (PageAssets.Policy, "no-store");
        await response.WriteTextAsync(html, status, "text/html; charset=utf-8");
    }

    /// <summary>Such as "5 min ago" or "in 2 days".</summary>
    internal string Ago(DateTimeOffset time) => (Now - time).Duration() < TimeSpan.FromSeconds(5) ? "just now"
        : time < Now ? $"{Words.Span(Now - time)} ago" : $"in {Words.Span(time - Now)}";
}
