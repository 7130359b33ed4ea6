using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;
using Tahoe.Storage.Corruption;
using Tahoe.Storage.Crawling;
using Tahoe.Storage.Expiry;
using Tahoe.Storage.Leases;

namespace Tahoe.Storage.Background;

/// <summary>What background work keeps across restarts. These types' names and properties are stored.</summary>
[JsonSerializable(typeof(CrawlProgress))]
[JsonSerializable(typeof(ScrubProgress))]
[JsonSerializable(typeof(ExpiryProgress))]
[JsonSerializable(typeof(TrustedTime))]
[JsonSerializable(typeof(LeaseEpoch))]
[JsonSourceGenerationOptions(IgnoreReadOnlyProperties = true, RespectNullableAnnotations = true, GenerationMode = JsonSourceGenerationMode.Metadata)]
internal sealed partial class SavedStates : JsonSerializerContext;

internal static class SavedStateRows
{
    /// <returns>The type's defaults if nothing was saved.</returns>
    public static Task<T> LoadAsync<T>(this LeaseDatabase database, JsonTypeInfo<T> type) => database.Commits.ReadAsync(sql => sql.LoadAsync(type));

    public static async Task<T> LoadAsync<T>(this SqlSession sql, JsonTypeInfo<T> type)
    {
        var rows = await sql.SelectAsync<string>("SELECT value FROM states WHERE name = @name", new { name = typeof(T).Name });
        try
        {
            return JsonSerializer.Deserialize(rows is [var text] ? text : "{}", type) ?? throw new JsonException();
        }
        catch (JsonException error)
        {
            throw new FormatException($"The saved {typeof(T).Name} is damaged.", error);
        }
    }

    public static Task SaveAsync<T>(this SqlSession sql, JsonTypeInfo<T> type, T state) => sql.ExecuteAsync(
        "INSERT INTO states (name, value) VALUES (@p0, @p1) ON CONFLICT (name) DO UPDATE SET value = excluded.value",
        typeof(T).Name,
        JsonSerializer.Serialize(state, type));

    public static Task UpdateAsync<T>(this LeaseDatabase database, JsonTypeInfo<T> type, Func<T, T> change) =>
        database.Commits.RunAsync(async sql => await sql.SaveAsync(type, change(await sql.LoadAsync(type))));
}
