using Tahoe.Client.Mutable.Surveys;
using Tahoe.Core.Caps;
using Tahoe.Core.Shares;

namespace Tahoe.Web.Status;

/// <summary>The transfers that are running, and the last few of each kind.</summary>
internal sealed class TransferLog(TimeProvider clock)
{
    private const int KeptOfEachKind = 20;

    private readonly Lock gate = new();
    private readonly HashSet<Transfer> active = [];
    private readonly Dictionary<TransferKind, Queue<Transfer>> recent = Enum.GetValues<TransferKind>().ToDictionary(kind => kind, _ => new Queue<Transfer>());
    private long started;

    public Transfer Start(TransferKind kind, Cap? cap, long? size = null) => Start(kind, cap?.Index, size, purpose: null);

    public Transfer StartSurvey(StorageIndex index, SurveyPurpose purpose) => Start(TransferKind.MapUpdate, index, size: null, purpose);

    /// <summary>Newest first.</summary>
    public (List<Transfer> Active, List<Transfer> Recent) Snapshot()
    {
        lock (gate)
        {
            return ([.. active.OrderByDescending(Number)], [.. recent.Values.SelectMany(kind => kind).OrderByDescending(Number)]);
        }

        static long Number(Transfer transfer) => transfer.Number;
    }

    private Transfer Start(TransferKind kind, StorageIndex? index, long? size, SurveyPurpose? purpose)
    {
        var transfer = new Transfer(kind, Interlocked.Increment(ref started), clock, End) { Index = index, Size = size, Purpose = purpose };
        lock (gate)
        {
            active.Add(transfer);
        }

        return transfer;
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
