using Microsoft.AspNetCore.Http;

namespace Tahoe.Web.Pages;

internal sealed record SiteLink(string Name, string Address);

/// <summary>What all pages of one port share: whose they are, and the links at their top.</summary>
/// <param name="Role">Such as "Gateway".</param>
internal sealed record Site(string Role, TimeProvider Clock)
{
    public string Role { get; set; } = Role;

    public string Nickname { get; set; } = "";

    public string? NodeId { get; set; }

    public List<SiteLink> Links { get; init; } = [];

    /// <summary>Makes a request this site's, and sets the headers that every reply has.</summary>
    public void Enter(HttpContext context)
    {
        context.Features.Set(this);
        context.Response.Headers["Referrer-Policy"] = "no-referrer";
        context.Response.Headers.XFrameOptions = "DENY";
        context.Response.Headers.XContentTypeOptions = "nosniff";
    }
}
