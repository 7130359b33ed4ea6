namespace Tahoe.Core.Accounts;

/// <summary>A request about accounts was refused, or could not be made. The message is for people, and holds no secret.</summary>
public sealed class AccountException(string message, Exception? cause = null) : Exception(message, cause);
