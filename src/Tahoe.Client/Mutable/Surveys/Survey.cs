using Tahoe.Client.Transfers;
using Tahoe.Core.Grid;

namespace Tahoe.Client.Mutable.Surveys;

public enum SurveyPurpose
{
    Read,
    Write,

    /// <summary>Every server is asked and waited for.</summary>
    Check,
}

/// <summary>Asks the grid which versions of a mutable file it holds.</summary>
/// <remarks>
/// The first k answers prove nothing, as they may all be stale. The first 2N servers and the last known holders are
/// asked at once, and the others too unless those show every share of the newest version.
/// </remarks>
internal static class Survey
{
    private const int MaxWave = 64;

    /// <param name="earlier">A map of this same operation, whose proofs of damage still count.</param>
    public static async Task<ShareMap> TakeAsync(MutableFile file, SurveyPurpose purpose, ShareMap? earlier, CancellationToken cancellation)
    {
        using var record = file.Grid.RecordSurvey?.Invoke(file.Index, purpose);
        var (servers, known) = (await file.Grid.ServersForAsync(file.Index, cancellation), file.Memory.Newest);
        var inquiries = new Dictionary<string, Task<Slot>>();
        var reach = 2 * (known?.Version.Total ?? file.Grid.Options.Encoding.Total);
        while (true)
        {
            foreach (var server in servers.Where((server, position) => position < reach || known?.Holders.Contains(server.Id) == true))
            {
                if (!inquiries.ContainsKey(server.Id))
                {
                    inquiries[server.Id] = Slot.InspectAsync(file, server, oneByOne: purpose == SurveyPurpose.Check);
                }
            }

            var all = Task.WhenAll(inquiries.Values);
            var grace = purpose == SurveyPurpose.Read ? Patience.ForProgress : Patience.ForSpareServer;
            while (!await Patience.EndsWithinAsync(all, grace, file.Grid.Clock, cancellation) && inquiries.Count == servers.Count && !MayLeaveTheSilent(await MapAsync()))
            {
                // Every inquiry has its own time limit.
            }

            var map = await MapAsync();
            var isComplete = map.IsSettled && map.SharesOf(map.Best!) == map.Best!.Total;
            if (inquiries.Count == servers.Count ? all.IsCompleted || MayLeaveTheSilent(map) : isComplete && MayLeaveTheSilent(map))
            {
                map.Remember();
                record?.Finish();
                return map;
            }

            reach += MaxWave;
        }

        bool MayLeaveTheSilent(ShareMap map)
        {
            var answered = inquiries.Values.Count(inquiry => inquiry.IsCompleted);
            return purpose != SurveyPurpose.Check && map.IsSettled && 2 * answered >= inquiries.Count;
        }

        async Task<ShareMap> MapAsync()
        {
            List<Slot> slots = [];
            foreach (var server in servers.Where(server => inquiries.ContainsKey(server.Id)))
            {
                slots.Add(inquiries[server.Id] is { IsCompleted: true } answer ? await answer : Silent(server));
            }

            return new(file, slots, known, earlier);
        }
    }

    private static Slot Silent(GridServer server) => new(server, [], Slot.Silence);
}
