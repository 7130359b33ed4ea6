namespace Tahoe.Client.Timing;

/// <summary>A caller's record of one survey of a mutable file. One that is disposed before <see cref="Finish"/> has failed.</summary>
public interface ISurveyRecord : IDisposable
{
    void Finish();
}
