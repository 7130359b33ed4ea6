using Tahoe.Core.Shares;

namespace Tahoe.Core.Accounts;

/// <summary>What a swissnum lets its holder do on a server. The operator's quotas apply as well.</summary>
/// <param name="Account">Holds the leases.</param>
/// <param name="Index">If given, the only storage index that may be touched.</param>
public sealed record Allowance(AccountId Account, IReadOnlyList<SizeLimit> Sizes, StorageIndex? Index = null);

/// <summary>The most that an account and those that it covers may lease together.</summary>
public sealed record SizeLimit(AccountId Account, long Bytes);

/// <summary>What a server tells a holder about their own account.</summary>
/// <param name="Quota">The least of the limits on the account itself.</param>
/// <param name="Available">What still fits, given the accounts above it and the server's own space.</param>
public sealed record HolderUsage(AccountId Account, long OwnBytes, long TotalBytes, long? Quota, long Available);
