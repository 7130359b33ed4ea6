namespace Tahoe.Client.Reading;

/// <summary>What a server sent is not what the cap promises.</summary>
internal sealed class ShareDamageException(string message) : Exception(message);
