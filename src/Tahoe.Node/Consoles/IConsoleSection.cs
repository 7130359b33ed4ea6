using Tahoe.Web.Pages;
using Tahoe.Web.Requests;

namespace Tahoe.Node.Consoles;

/// <summary>What an operator has to be told after a form.</summary>
/// <param name="Secret">Shown once, to be passed on.</param>
internal sealed record Outcome(string Message, string? Advice = null, string? Secret = null)
{
    public bool IsRefusal { get; init; }
}

/// <summary>A page of the console, and its forms.</summary>
internal interface IConsoleSection
{
    string Name { get; }

    /// <remarks>It refuses by throwing an error whose message is for the operator.</remarks>
    /// <returns>Null if the page itself shows what changed.</returns>
    Task<Outcome?> ChangeAsync(WebRequest request);

    Task<Func<IPage>> ShowAsync(WebRequest request, Outcome? outcome);
}
