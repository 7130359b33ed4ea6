namespace Tahoe.Client;

/// <summary>An operation failed because of the state of the grid. The message is for the user, and holds no cap.</summary>
public abstract class GridException(string message) : Exception(message);

/// <summary>Too few servers took shares. The message says what each one answered.</summary>
public sealed class UploadUnhappyException(string message) : GridException(message);

/// <summary>Fewer than k good shares could be reached. The message says what was found where.</summary>
/// <param name="foundAny">Whether any server claimed a share at all.</param>
public sealed class NotEnoughSharesException(string message, bool foundAny) : GridException(message)
{
    public bool FoundAny { get; } = foundAny;
}

/// <summary>The shares are the ones that the cap names, but their uploader made them inconsistent. No server can help.</summary>
public sealed class MalformedFileException(string message) : GridException(message);

/// <summary>No version of a mutable file has k shares within reach, or a change would bury a newer version that is out of reach.</summary>
public sealed class UnrecoverableFileException(string message) : GridException(message);

/// <summary>Another writer changed a mutable file at the same time. Either change may be the one that stands.</summary>
public sealed class UncoordinatedWriteException(string message) : GridException(message);

/// <summary>A mutable write reached fewer than k shares, or no server answered a check. The message says what each server answered.</summary>
public sealed class NotEnoughServersException(string message) : GridException(message);

/// <summary>The request cannot be met by a mutable file, whatever the servers do. Nothing was written.</summary>
public sealed class InvalidChangeException(string message) : GridException(message);
