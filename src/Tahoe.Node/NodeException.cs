namespace Tahoe.Node;

/// <summary>A fault that the operator can mend. Its message is one line, and holds no secret.</summary>
public sealed class NodeException(string message, Exception? cause = null) : Exception(message, cause);
