using Tahoe.Client.Mutable.Keys;
using Tahoe.Core.Helping;
using Tahoe.Core.Secrets;

namespace Tahoe.Client;

public sealed record ClientOptions
{
    public static readonly TimeSpan DefaultHelperWait = TimeSpan.FromMinutes(1);

    public EncodingParameters Encoding { get; init; } = new();

    /// <summary>Clients that share it give equal files equal caps, and can confirm each other's guesses at a file. It may be empty.</summary>
    public required Secret ConvergenceSecret { get; init; }

    /// <summary>The root of this client's lease secrets. With the same one, a later run renews its leases.</summary>
    public required Secret LeaseSecret { get; init; }

    /// <summary>Where an upload waits, encrypted and nameless, while its key is computed. It needs room for the whole file.</summary>
    public string SpoolDirectory { get; init; } = Path.GetTempPath();

    /// <summary>Where the keys of new mutable files come from. The client keeps a few ready. Null makes them in this process.</summary>
    public ISigningKeySource? KeySource { get; init; }

    /// <summary>Encodes and places immutable files for this client. Whenever it fails to, the client does so itself.</summary>
    public IUploadHelper? Helper { get; init; }

    /// <summary>How long an upload waits for a helper that went away in the middle of it.</summary>
    public TimeSpan HelperWait { get; init; } = DefaultHelperWait;

    /// <summary>Whether the helper's word will do when the client reaches too few servers to read the file back.</summary>
    public bool TrustsHelper { get; init; }

    /// <summary>Ids of servers that come first in every file's server order.</summary>
    public IReadOnlyCollection<string> PreferredServers { get; init; } = [];
}
