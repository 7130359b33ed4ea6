using Microsoft.AspNetCore.Http;
using Tahoe.Web.Errors;
using Tahoe.Web.Pages;
using Tahoe.Web.Requests;

namespace Tahoe.Web.Operations;

/// <summary>Work that outlives the request that started it.</summary>
internal interface ISlowOperation
{
    Task RunAsync(CancellationToken cancellation);

    /// <summary>Sends the results so far. It may be called while the work runs.</summary>
    Task SendAsync(WebRequest request, bool finished);
}

/// <summary>Slow operations under the handles that their callers chose. Losing its handle ends an operation.</summary>
internal sealed class OperationTable(TimeProvider clock, ErrorReplies errors) : IAsyncDisposable
{
    public const int MaxHandles = 1000;

    private static readonly TimeSpan Uncollected = TimeSpan.FromDays(4), Collected = TimeSpan.FromDays(1), LongestTimer = TimeSpan.FromDays(49);

    private readonly Lock gate = new();
    private readonly Dictionary<string, Entry> entries = [];

    public Task StartAsync(WebRequest request, ISlowOperation operation)
    {
        var handle = request.Arguments["ophandle"] is { Length: > 0 } given ? given : throw WebError.BadRequest("slow operation requires ophandle=");
        var retention = Retention(request);
        lock (gate)
        {
            // Results that were fetched already make room for new work.
            var displaced = entries.GetValueOrDefault(handle) ?? (entries.Count < MaxHandles ? null : entries.Values.FirstOrDefault(entry => entry.WasCollected)
                ?? throw new WebError(StatusCodes.Status503ServiceUnavailable, $"{MaxHandles} operations are running or uncollected. Cancel or fetch some."));
            Release(displaced);
            var entry = entries[handle] = new(handle, operation);
            entry.Expiry = clock.CreateTimer(_ => Release(entry), null, retention ?? Timeout.InfiniteTimeSpan, Timeout.InfiniteTimeSpan);
            entry.IsRetained = retention is not null;
            entry.Work = Task.Run(() => RunAsync(entry));
        }

        var output = request.Arguments["output"] is { Length: > 0 } form ? $"?output={Uri.EscapeDataString(form)}" : "";
        return request.Response.RedirectAsync(request.WhenDone ?? $"/operations/{Uri.EscapeDataString(handle)}{output}");
    }

    public Task HandleAsync(WebRequest request)
    {
        var (retention, release) = (Retention(request), request.Arguments.Flag("release-after-complete"));
        Entry? entry;
        bool finished;
        lock (gate)
        {
            if (request.Path is not [_, var handle, ..] || !entries.TryGetValue(handle, out entry))
            {
                throw new WebError(StatusCodes.Status404NotFound, $"unknown/expired handle '{request.Path.ElementAtOrDefault(1)}'");
            }

            finished = entry.WasCollected = entry.IsFinished;
            if ((finished && release) || request is { Method: "POST", Verb: "cancel" })
            {
                Release(entry);
            }
            else if ((retention ?? (finished ? Collected : null)) is { } lifetime)
            {
                entry.IsRetained = entry.Expiry!.Change(lifetime, Timeout.InfiniteTimeSpan);
            }
        }

        if (!finished && request is { Method: "POST", Verb: "cancel" } && request.Context.IsFromBrowser())
        {
            return request.Response.WritePageAsync(() => new MessagePage("Cancelled", "The operation was stopped before its end."));
        }

        return finished && entry.Failure is { } failure ? throw failure : entry.Operation.SendAsync(request, finished);
    }

    public async ValueTask DisposeAsync()
    {
        List<Entry> all;
        lock (gate)
        {
            all = [.. entries.Values];
            all.ForEach(Release);
        }

        await Task.WhenAll(all.Select(entry => entry.Work));
    }

    private static TimeSpan? Retention(WebRequest request) =>
        request.Arguments.Count("retain-for") is { } seconds ? TimeSpan.FromSeconds(Math.Min(seconds, LongestTimer.TotalSeconds)) : null;

    private async Task RunAsync(Entry entry)
    {
        var started = clock.GetTimestamp();
        try
        {
            await entry.Operation.RunAsync(entry.Stop.Token);
        }
        catch (Exception error)
        {
            var (status, text) = entry.Stop.IsCancellationRequested ? (StatusCodes.Status410Gone, "The operation was cancelled.") : errors.Describe(error);
            entry.Failure = new(status, text);
        }

        lock (gate)
        {
            entry.IsFinished = true;
            if (!entry.IsRetained && !entry.Stop.IsCancellationRequested)
            {
                entry.Expiry!.Change(TimeSpan.FromTicks(Math.Clamp(clock.GetElapsedTime(started).Ticks, Uncollected.Ticks, LongestTimer.Ticks)), Timeout.InfiniteTimeSpan);
            }
        }
    }

    private void Release(Entry? entry)
    {
        lock (gate)
        {
            if (entry is not null && entries.GetValueOrDefault(entry.Handle) == entry)
            {
                entries.Remove(entry.Handle);
                entry.Expiry?.Dispose();
                _ = entry.Stop.CancelAsync();
            }
        }
    }

    private sealed record Entry(string Handle, ISlowOperation Operation)
    {
        public CancellationTokenSource Stop { get; } = new();

        public Task Work { get; set; } = Task.CompletedTask;

        public ITimer? Expiry { get; set; }

        public WebError? Failure { get; set; }

        public bool IsRetained { get; set; }

        public bool IsFinished { get; set; }

        public bool WasCollected { get; set; }
    }
}
