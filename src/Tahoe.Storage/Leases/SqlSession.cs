using System.Data.Common;

namespace Tahoe.Storage.Leases;

/// <summary>One connection, used by one caller at a time. Values are named @p0, @p1 and so on.</summary>
/// <remarks>Statements stay prepared, because compiling one costs SQLite more than running it.</remarks>
internal sealed class SqlSession(DbConnection connection) : IAsyncDisposable
{
    private readonly Dictionary<string, DbCommand> prepared = [];

    /// <returns>The number of rows changed.</returns>
    public Task<int> ExecuteAsync(string sql, params ReadOnlySpan<object> values) => Bind(sql, values).ExecuteNonQueryAsync();

    public async Task<List<T>> QueryAsync<T>(string sql, Func<DbDataReader, T> read, params object[] values)
    {
        await using var reader = await Bind(sql, values).ExecuteReaderAsync();
        List<T> rows = [];
        while (await reader.ReadAsync())
        {
            rows.Add(read(reader));
        }

        return rows;
    }

    public async Task ExecuteScriptAsync(string sql)
    {
        await using var command = connection.CreateCommand();
        command.CommandText = sql;
        await command.ExecuteNonQueryAsync();
    }

    public async ValueTask DisposeAsync()
    {
        foreach (var command in prepared.Values)
        {
            await command.DisposeAsync();
        }

        await connection.DisposeAsync();
    }

    private DbCommand Bind(string sql, ReadOnlySpan<object> values)
    {
        if (!prepared.TryGetValue(sql, out var command))
        {
            prepared[sql] = command = connection.CreateCommand();
            command.CommandText = sql;
            for (var position = 0; position < values.Length; position++)
            {
                var parameter = command.CreateParameter();
                parameter.ParameterName = $"@p{position}";
                command.Parameters.Add(parameter);
            }
        }

        for (var position = 0; position < values.Length; position++)
        {
            command.Parameters[position].Value = values[position];
        }

        return command;
    }
}
