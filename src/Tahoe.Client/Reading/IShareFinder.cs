namespace Tahoe.Client.Reading;

/// <param name="NextAnswer">Ends when there is more to know.</param>
internal readonly record struct Findings<TShare>(IReadOnlyList<TShare> Shares, bool AllAnswered, Task NextAnswer);

/// <summary>Where a <see cref="ShareRace"/> gets its shares.</summary>
internal interface IShareFinder<TShare>
{
    Findings<TShare> Current { get; }

    /// <summary>Asks more servers, if there are any.</summary>
    void Widen(int sharesMissing);

    /// <summary>A last look before giving up.</summary>
    Task RefreshAsync();

    NotEnoughSharesException NotEnough(string problem);
}
