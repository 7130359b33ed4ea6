namespace Tahoe.Backends.Tests;

/// <summary>For tests that stop a server which the others use.</summary>
[CollectionDefinition(DisableParallelization = true)]
public sealed class Alone;
