using System.Data;
using System.Data.Common;
using Dapper;

namespace Tahoe.Storage.Leases;

/// <summary>One connection, used by one caller at a time.</summary>
/// <remarks>
/// Queries go through Dapper. The statements of the write path stay prepared instead, because compiling one costs SQLite
/// more than running it. Their values are named @p0, @p1 and so on.
/// </remarks>
internal sealed class SqlSession(DbConnection connection) : IAsyncDisposable
{
    private readonly Dictionary<string, DbCommand> prepared = [];

    public ConnectionState State => connection.State;

    public async Task<List<T>> SelectAsync<T>(string sql, object? values = null) => (await connection.QueryAsync<T>(sql, values)).AsList();

    public async Task InTransactionAsync(SqlDialect dialect, Func<Task> work)
    {
        try
        {
            await ExecuteAsync(dialect.BeginWrite);
            await work();
            await ExecuteAsync("COMMIT");
        }
        catch when (State == ConnectionState.Open)
        {
            try
            {
                await ExecuteAsync("ROLLBACK");
            }
            catch (DbException)
            {
                // Some failures, such as a full disk, have already ended the transaction.
            }

            throw;
        }
    }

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

    /// <summary>For more rows than fit in memory.</summary>
    public async IAsyncEnumerable<object[]> StreamAsync(string sql)
    {
        await using var reader = await Bind(sql, []).ExecuteReaderAsync();
        while (await reader.ReadAsync())
        {
            var row = new object[reader.FieldCount];
            reader.GetValues(row);
            yield return row;
        }
    }

    public Task ExecuteScriptAsync(string sql) => connection.ExecuteAsync(sql);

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
