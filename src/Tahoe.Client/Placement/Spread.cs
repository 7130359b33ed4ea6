namespace Tahoe.Client.Placement;

/// <summary>How well a file's shares are spread over servers.</summary>
/// <param name="Shares">Different shares.</param>
/// <param name="Happiness">Servers that can each be paired with a different share that it holds. Any k of them rebuild the file.</param>
internal readonly record struct Spread(int Shares, int Happiness)
{
    public static Spread Of<TServer>(IEnumerable<(TServer Server, int Share)> holdings)
        where TServer : notnull
    {
        var sharesOf = holdings.ToLookup(holding => holding.Server, holding => holding.Share);
        var matching = new Matching<TServer>().Extend(sharesOf.Select(group => group.Key), server => sharesOf[server]);
        return new(sharesOf.SelectMany(shares => shares).Distinct().Count(), matching.ServerOfShare.Count);
    }

    public bool Satisfies(int needed, int happy) => Shares >= needed && Happiness >= happy;
}
