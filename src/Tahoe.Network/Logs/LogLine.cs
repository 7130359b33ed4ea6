using System.Buffers;
using System.Globalization;
using System.Text.Encodings.Web;
using System.Text.Json;
using Microsoft.Extensions.Logging;
using Tahoe.Network.Connections;
using Tahoe.Network.Logs.Wire;

namespace Tahoe.Network.Logs;

/// <summary>One event in a node's log.</summary>
/// <param name="State">The fields of the message.</param>
/// <param name="Exception">Empty if there was none.</param>
public sealed record LogLine(DateTimeOffset Time, LogLevel Level, string Category, string Message, IReadOnlyDictionary<string, string> State, string Exception)
{
    /// <summary>Roughly the memory that it takes.</summary>
    internal int Weight => 200 + (2 * (Message.Length + Exception.Length + State.Sum(each => 32 + each.Key.Length + each.Value.Length)));

    private string Timestamp => Time.UtcDateTime.ToString("yyyy-MM-ddTHH:mm:ss.fffZ", CultureInfo.InvariantCulture);

    /// <summary>Writes a line of JSON, with the names that <c>log.format = json</c> uses.</summary>
    /// <param name="origin">More names and values, which say where it came from.</param>
    public void WriteJson(IBufferWriter<byte> output, params ReadOnlySpan<(string Name, string Value)> origin)
    {
        using (var json = new Utf8JsonWriter(output, new() { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping }))
        {
            json.WriteStartObject();
            foreach (var (name, value) in (ReadOnlySpan<(string, string)>)[("Timestamp", Timestamp), .. origin, ("LogLevel", $"{Level}"), ("Category", Category), ("Message", Message)])
            {
                json.WriteString(name, value);
            }

            if (Exception != "")
            {
                json.WriteString(nameof(Exception), Exception);
            }

            json.WriteStartObject(nameof(State));
            foreach (var (name, value) in State)
            {
                json.WriteString(name, value);
            }

            json.WriteEndObject();
            json.WriteEndObject();
        }

        output.Write("\n"u8);
    }

    /// <summary>One line, with nothing in it that a terminal would act on.</summary>
    public override string ToString() => PeerText.OnOneLine($"{Timestamp} {Level} {Category}: {Message} {Exception}");

    /// <exception cref="FormatException">Its time or level is impossible.</exception>
    internal static LogLine FromWire(Line line) =>
        line is { Level: >= 0 and < (int)LogLevel.None, UnixMilliseconds: >= 0 } && line.UnixMilliseconds <= DateTimeOffset.MaxValue.ToUnixTimeMilliseconds()
            ? new(DateTimeOffset.FromUnixTimeMilliseconds(line.UnixMilliseconds), (LogLevel)line.Level, line.Category, line.Message, line.State, line.Exception)
            : throw new FormatException("a line has an impossible time or level");

    internal Line ToWire() => new()
    {
        UnixMilliseconds = Time.ToUnixTimeMilliseconds(),
        Level = (int)Level,
        Category = Category,
        Message = Message,
        State = { State.ToDictionary() },
        Exception = Exception,
    };
}
