using Tahoe.Core.Shares;
using Tahoe.Foolscap.Banana;

namespace Tahoe.Foolscap.Calls;

/// <summary>Something that a peer can call once it has been sent. A connection runs its calls one at a time, in order.</summary>
/// <param name="interfaceName">By which Python finds the schema to check calls against.</param>
internal class LocalObject(string interfaceName = "")
{
    public string InterfaceName => interfaceName;

    /// <summary>How large a message may be from a peer that has shown the swissnum of this object.</summary>
    public virtual long MaxMessageBytes => 0;

    /// <exception cref="CallFailedException">Goes to the caller as it is.</exception>
    /// <exception cref="InvalidDataException">An argument has the wrong shape.</exception>
    public virtual Task<object?> InvokeAsync(Call call, CancellationToken cancellation) => throw call.NoSuchMethod();

    /// <summary>The peer has let go of it, or the connection has ended.</summary>
    public virtual Task ReleaseAsync() => Task.CompletedTask;
}

/// <summary>A call that has come in.</summary>
internal sealed class Call(Connection connection, Message message, string method, IReadOnlyList<object?> arguments)
{
    public Connection Connection => connection;

    public string Method => method;

    /// <summary>An argument, which the caller may give by position or by name.</summary>
    public object? this[int position, string name]
    {
        get
        {
            var positional = arguments is [long count, ..] && count >= 0 && count < arguments.Count ? (int)count : throw Values.Expected("a count of arguments");
            return position < positional ? arguments[1 + position]
                : arguments.Skip(1 + positional).Chunk(2).FirstOrDefault(pair => pair[0].AsText() == name) is [_, var value] ? value
                : throw Values.Expected($"the argument {name}");
        }
    }

    /// <summary>Takes memory for a large answer, until that has been sent.</summary>
    public async ValueTask SetAsideAsync(long bytes, CancellationToken cancellation)
    {
        try
        {
            await message.GrowAsync(bytes, cancellation);
        }
        catch (ProtocolException)
        {
            throw new StorageServerException(StorageFailure.Unavailable, "The server is busy with other large requests.");
        }
    }

    public CallFailedException NoSuchMethod() => new("builtins.AttributeError", $"There is no method {(method.Length <= 100 ? method : "of so long a name")}.");
}
