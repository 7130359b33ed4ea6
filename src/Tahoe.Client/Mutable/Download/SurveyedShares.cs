using Tahoe.Client.Mutable.Surveys;
using Tahoe.Client.Reading;

namespace Tahoe.Client.Mutable.Download;

/// <summary>Offers a race some shares from a finished survey. To look further is to take another, which may choose another version.</summary>
internal sealed class SurveyedShares(ShareMap map, IEnumerable<MutableShare> shares) : IShareFinder<MutableShare>
{
    public Findings<MutableShare> Current { get; } = new([.. shares], AllAnswered: true, new TaskCompletionSource().Task);

    public void Widen(int sharesMissing)
    {
    }

    public Task RefreshAsync() => Task.CompletedTask;

    public NotEnoughSharesException NotEnough(string problem) => new(map.Report(problem), foundAny: true);
}
