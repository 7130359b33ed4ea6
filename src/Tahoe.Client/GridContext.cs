using Microsoft.Extensions.Logging;
using Tahoe.Client.Mutable.Surveys;
using Tahoe.Client.Placement;
using Tahoe.Client.Timing;
using Tahoe.Client.Transfers;
using Tahoe.Core.Grid;
using Tahoe.Core.Limits;
using Tahoe.Core.Secrets;
using Tahoe.Core.Shares;

namespace Tahoe.Client;

/// <summary>What all operations of one client share.</summary>
internal sealed class GridContext(IGridServers servers, ClientOptions options, TimeProvider clock, ILogger log)
{
    private readonly LeaseKeys leaseKeys = new(options.LeaseSecret);

    public ClientOptions Options => options;

    public TimeProvider Clock => clock;

    public ILogger Log => log;

    public TransferCounters Counters { get; } = new();

    public Func<StorageIndex, SurveyPurpose, ISurveyRecord>? RecordSurvey { get; set; }

    public TransferBudget Budget { get; } = new(Heap.Part(4, 96 << 20));

    /// <summary>Writes under one storage index take turns.</summary>
    public IndexLocks Turns { get; } = new();

    public async ValueTask<IReadOnlyList<GridServer>> ServersForAsync(StorageIndex index, CancellationToken cancellation)
    {
        await servers.WaitUntilSettledAsync(cancellation);
        return ServerOrder.For(index, servers.Connected, options.PreferredServers);
    }

    public LeaseSecrets LeaseFor(StorageIndex index, GridServer server) => leaseKeys.For(index, server.TubId.Span);

    /// <summary>Waits a random while, longer each time, so that rival writers fall out of step.</summary>
    public Task BackOffAsync(int attempt, CancellationToken cancellation) =>
        Task.Delay(TimeSpan.FromMilliseconds((0.2 + Random.Shared.NextDouble()) * (50 << Math.Min(attempt, 6))), clock, cancellation);

    /// <summary>Sends a request, and gives its answer or else what went wrong with the server.</summary>
    public async Task<(T? Answer, string? Failure)> AskAsync<T>(Func<CancellationToken, Task<T>> request, CancellationToken cancellation)
    {
        using var timeout = new CancellationTokenSource(Patience.ForReply, clock);
        await using var link = cancellation.Register(timeout.Cancel);
        try
        {
            return (await request(timeout.Token), null);
        }
        catch (Exception error) when (error is StorageServerException || (error is OperationCanceledException && !cancellation.IsCancellationRequested))
        {
            return (default, error is StorageServerException ? error.Message : "no answer in time");
        }
    }

    /// <summary>Sends a request whose answer changes nothing for us, so that the task never fails and need not be awaited.</summary>
    public async Task NotifyAsync(Func<CancellationToken, Task> request)
    {
        using var timeout = new CancellationTokenSource(Patience.ForReply, clock);
        await request(timeout.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }
}
