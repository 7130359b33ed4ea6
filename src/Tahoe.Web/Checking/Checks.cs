using Tahoe.Client.Checking;
using Tahoe.Core.Caps;
using Tahoe.Web.Errors;
using Tahoe.Web.Pages;
using Tahoe.Web.Paths;
using Tahoe.Web.Requests;

namespace Tahoe.Web.Checking;

/// <summary>Checks objects in the way that a request asks: <c>verify</c>, <c>repair</c>, <c>force</c> and <c>add-lease</c>.</summary>
internal sealed class Checks(Gateway gateway, ErrorReplies errors, Arguments arguments)
{
    private readonly CheckOptions options = new() { Verify = arguments.Flag("verify"), AddLease = arguments.Flag("add-lease"), Force = arguments.Flag("force") };

    public bool Repairs { get; } = arguments.Flag("repair");

    public async Task SendAsync(WebRequest request, Place place)
    {
        var asJson = arguments.Choice("output", "HTML", "JSON") == "JSON";
        var report = await CheckAsync(place.Cap ?? throw WebError.BadRequest("A cap of an unknown kind cannot be checked."), request.Cancellation);
        await (request.WhenDone is { } next ? request.Response.RedirectAsync(next)
            : asJson ? request.Response.WriteJsonAsync(report.Index is null ? report.ToJson(null) : report.ToJson())
            : request.Response.WritePageAsync(() => new CheckPage(report, place.Link?.Name ?? arguments["label"])));
    }

    /// <summary>A failure is reported for this object alone, so that the rest of a tree is still checked and leased.</summary>
    public async Task<CheckReport> CheckInWalkAsync(Cap? cap, CancellationToken cancellation)
    {
        try
        {
            gateway.RequireAllowed(cap);
            return await CheckAsync(cap, cancellation);
        }
        catch (Exception error) when (!cancellation.IsCancellationRequested)
        {
            return new(cap?.Index, Repairs, Obstacle: errors.Describe(error).Text);
        }
    }

    private async Task<CheckReport> CheckAsync(Cap? cap, CancellationToken cancellation)
    {
        if ((cap as FileCap ?? (cap as DirectoryCap)?.File) is not { Index: { } index } file)
        {
            return new(null, Repairs);
        }

        if (Repairs)
        {
            return new(index, Repairs, await gateway.Client.Checker.RepairAsync(file, options, cancellation));
        }

        var result = await gateway.Client.Checker.CheckAsync(file, options, cancellation);
        return new(index, Repairs, new(result, result, WasAttempted: false, Problem: null));
    }
}
