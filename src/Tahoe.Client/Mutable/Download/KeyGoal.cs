using Tahoe.Client.Mutable.Surveys;
using Tahoe.Client.Reading;
using Tahoe.Core.Mutable;

namespace Tahoe.Client.Mutable.Download;

/// <summary>The file's private key, from any share of any version.</summary>
internal sealed class KeyGoal : IShareGoal<MutableShare>
{
    private volatile SigningKey? key;

    public int Missing => key is null ? 1 : 0;

    public string Shortfall => "No share has an intact private key.";

    public static async Task<SigningKey> FindAsync(ShareMap map, CancellationToken cancellation)
    {
        if (map.File.Memory.Key is { } known && known.Opens(map.File.WriteCap))
        {
            return known;
        }

        var goal = new KeyGoal();
        await ShareRace.RunAsync(goal, new SurveyedShares(map, map.Signed), map.File.Grid.Clock, cancellation);
        return goal.key!;
    }

    public bool Wants(int shareNumber) => true;

    public async Task AttemptAsync(MutableShare share, CancellationToken cancellation) => key = await share.ReadKeyAsync(cancellation);
}
