using Microsoft.AspNetCore.Components;
using Tahoe.Web.Pages;
using Tahoe.Web.Requests;

namespace Tahoe.Node.Consoles;

/// <summary>The base of the console's pages.</summary>
public abstract class ConsolePage : WebPage
{
    private readonly WebRequest request;
    private readonly Outcome? outcome;

    internal ConsolePage(WebRequest request, Outcome? outcome) => (this.request, this.outcome) = (request, outcome);

    /// <summary>The result of the form that was just sent, if any.</summary>
    internal RenderFragment? Result => outcome is null ? null : OutcomeNotice.Of(outcome);

    /// <summary>What was typed into a form that was refused, so that it need not be typed again.</summary>
    internal string? Typed(string verb, string field) => outcome is { IsRefusal: true } && request.Verb == verb ? request.Arguments[field] : null;
}
