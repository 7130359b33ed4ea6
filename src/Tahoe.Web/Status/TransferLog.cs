using Tahoe.Core.Caps;

namespace Tahoe.Web.Status;

/// <summary>The transfers that are running, and the last few of each kind.</summary>
internal sealed class TransferLog(TimeProvider clock)
{
    private const int KeptOfEachKind = 20;

    private readonly Lock gate = new();
    private readonly HashSet<Transfer> active = [];
    private readonly Dictionary<TransferKind, Queue<Transfer>> recent = Enum.GetValues<TransferKind>().ToDictionary(kind => kind, _ => new Queue<Transfer>());

    public Transfer Start(TransferKind kind, Cap? cap, long? size = null)
    {
        var transfer = new Transfer(kind, clock, End) { Index = cap?.Index, Size = size };
        lock (gate)
        {
            active.Add(transfer);
        }

        return transfer;
    }

    /// <summary>Newest first.</summary>
    public (List<Transfer> Active, List<Transfer> Recent) Snapshot()
    {
        lock (gate)
        {
            return ([.. active.OrderByDescending(Start)], [.. recent.Values.SelectMany(kind => kind).OrderByDescending(Start)]);
        }

        static DateTimeOffset Start(Transfer transfer) => transfer.Started;
    }

    private void End(Transfer transfer)
    {
        lock (gate)
        {
            active.Remove(transfer);

            // A literal file never reaches the grid.
            if (transfer is not { Index: null, State: TransferState.Finished })
            {
                var kept = recent[transfer.Kind];
                kept.Enqueue(transfer);
                _ = kept.Count > KeptOfEachKind && kept.TryDequeue(out _);
            }
        }
    }
}
