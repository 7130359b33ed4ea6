namespace Tahoe.Client.Checking;

public sealed record CheckOptions
{
    /// <summary>Downloads and checks every share. Otherwise a server's word, or a mutable share's signature, is enough.</summary>
    public bool Verify { get; init; }

    /// <summary>Adds or renews this client's lease wherever there are shares.</summary>
    public bool AddLease { get; init; }

    /// <summary>Lets a repair give up on versions of a mutable file that rival, or are newer than, the best recoverable one.</summary>
    public bool Force { get; init; }
}
