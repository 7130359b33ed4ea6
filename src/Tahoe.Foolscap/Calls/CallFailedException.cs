using Tahoe.Foolscap.Banana;
using Tahoe.Network.Connections;

namespace Tahoe.Foolscap.Calls;

/// <summary>A call's failure, on its way to or from the peer. The connection stays usable.</summary>
/// <param name="type">The full name of a Python exception.</param>
internal sealed class CallFailedException(string type, string message) : Exception(message)
{
    public const string UnknownName = "builtins.KeyError";
    public const string Violation = "foolscap.tokens.Violation";

    /// <summary>Begins the types that only this program sends.</summary>
    public const string OwnPrefix = "tahoe_server.";

    private const int MaxTextBytes = 1000;

    public string Type => type;

    public string ShortType => type[(type.LastIndexOf('.') + 1)..];

    public static CallFailedException Read(object? failure)
    {
        var fields = failure is Group("copyable", [_, ..] items) ? new Group("dict", [.. items.Skip(1)]) : throw Values.Expected("a failure");
        var type = PeerText.Tame(fields.Field("type").AsText());

        // Python's texts can quote a call's arguments, and with them its secrets.
        return new(type, type.StartsWith(OwnPrefix, StringComparison.Ordinal) ? PeerText.Tame(fields.Field("value").AsText()) : $"The peer answered with {type}.");
    }

    public Group Describe()
    {
        var text = Message.ToBytes();
        var fields = Group.Fields(
            ("value", text[..Math.Min(text.Length, MaxTextBytes)]),
            ("type", type.ToBytes()),
            ("traceback", "Traceback unavailable\n".ToBytes()),
            ("parents", Group.List([type.ToBytes(), "builtins.Exception".ToBytes()])));
        return new("copyable", ["twisted.python.failure.Failure".ToBytes(), .. fields.Items]);
    }
}
