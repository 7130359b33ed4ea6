using System.Net.Sockets;
using System.Text;
using Dapper;
using Npgsql;
using Tahoe.Storage.Remote;

namespace Tahoe.Backends.Postgres;

/// <summary>One server's schema in a database, and connections whose unqualified names lie in it.</summary>
public sealed class PostgresSchema
{
    // Postgres would cut a longer name short, and two servers might then share it.
    private const int MaxNameBytes = 63;
    private const int DefaultPoolSize = 16;
    private const int ConnectSeconds = 10;

    private readonly string schema;
    private readonly NpgsqlConnectionStringBuilder settings;

    /// <exception cref="FormatException">The connection string or the name is malformed.</exception>
    public PostgresSchema(string connectionString, string schema)
    {
        this.schema = Encoding.UTF8.GetByteCount(schema) is > 0 and <= MaxNameBytes ? schema : throw new FormatException($"A schema's name has 1 to {MaxNameBytes} bytes.");
        settings = Complete(connectionString);
    }

    internal string Name => $"Postgres schema '{schema}'";

    /// <param name="pooled">Without a pool, the source holds nothing that needs closing.</param>
    internal NpgsqlDataSource CreateSource(bool pooled) => new NpgsqlDataSourceBuilder(settings.ConnectionString) { ConnectionStringBuilder = { Pooling = pooled } }
        .UsePhysicalConnectionInitializer(_ => throw new NotSupportedException(), PrepareAsync)
        .Build();

    internal static async Task<T> TranslateAsync<T>(Func<Task<T>> request)
    {
        try
        {
            return await request();
        }
        catch (Exception error) when (error is NpgsqlException or SocketException or TimeoutException or IOException)
        {
            throw Translate(error);
        }
    }

    internal static StoreException Translate(Exception error) => error is PostgresException refusal
        ? new(ProblemOf(refusal.SqlState), $"{refusal.SqlState}: {refusal.MessageText}")
        : new(error.Message.Contains("password", StringComparison.OrdinalIgnoreCase) ? StoreProblem.Credentials : StoreProblem.Endpoint, error.GetBaseException().Message);

    /// <returns>False if it was already there.</returns>
    internal Task<bool> CreateAsync(NpgsqlDataSource source, CancellationToken cancellation) => TranslateAsync(async () =>
    {
        await using var connection = await source.OpenConnectionAsync(cancellation);

        // IF NOT EXISTS would still need the right to create schemas.
        if (await connection.ExecuteScalarAsync<bool>(new("SELECT EXISTS (SELECT FROM pg_namespace WHERE nspname = @schema)", new { schema }, cancellationToken: cancellation)))
        {
            return false;
        }

        await connection.ExecuteAsync(new($"CREATE SCHEMA IF NOT EXISTS \"{schema.Replace("\"", "\"\"")}\"", cancellationToken: cancellation));
        return true;
    });

    private static NpgsqlConnectionStringBuilder Complete(string connectionString)
    {
        try
        {
            var settings = new NpgsqlConnectionStringBuilder(connectionString) { NoResetOnClose = true, Multiplexing = false, Enlist = false };
            settings.ApplicationName ??= "tahoe";
            if (!settings.ShouldSerialize("Maximum Pool Size"))
            {
                settings.MaxPoolSize = DefaultPoolSize;
            }

            if (!settings.ShouldSerialize("Timeout"))
            {
                settings.Timeout = ConnectSeconds;
            }

            if (!settings.ShouldSerialize("Max Auto Prepare"))
            {
                settings.MaxAutoPrepare = 64;
            }

            if (!settings.ShouldSerialize("GSS Encryption Mode"))
            {
                // Trying it prints an error where the Kerberos library is absent.
                settings.GssEncryptionMode = GssEncryptionMode.Disable;
            }

            return string.IsNullOrWhiteSpace(settings.Host) ? throw new ArgumentException("No host.") : settings;
        }
        catch (Exception error) when (error is ArgumentException or KeyNotFoundException or FormatException or OverflowException)
        {
            // Its message may quote the password.
            throw new FormatException("A connection string looks like Host=db;Database=tahoe;Username=tahoe;Password=...");
        }
    }

    // The codes are those of "PostgreSQL Error Codes" in its manual.
    private static StoreProblem ProblemOf(string state) => state switch
    {
        PostgresErrorCodes.InsufficientPrivilege => StoreProblem.Permission,
        PostgresErrorCodes.InvalidSchemaName or PostgresErrorCodes.InvalidCatalogName or PostgresErrorCodes.UndefinedTable => StoreProblem.Missing,
        PostgresErrorCodes.DiskFull => StoreProblem.Full,
        ['2', '8', ..] => StoreProblem.Credentials,
        ['0', '8', ..] => StoreProblem.Endpoint,
        ['4', '0', ..] or ['5', '3' or '5' or '7' or '8', ..] or PostgresErrorCodes.ReadOnlySqlTransaction => StoreProblem.Busy,
        _ => StoreProblem.Refused,
    };

    private async Task PrepareAsync(NpgsqlConnection connection)
    {
        // With synchronous_commit off a crash undoes commits, and a standby may lack shares. Stricter settings are left alone.
        var isStandby = await connection.ExecuteScalarAsync<bool>(
            """
            SELECT pg_is_in_recovery(), set_config('search_path', quote_ident(@schema), false),
                set_config('default_transaction_isolation', 'read committed', false),
                set_config('idle_in_transaction_session_timeout', '60s', false),
                CASE current_setting('synchronous_commit') WHEN 'off' THEN set_config('synchronous_commit', 'on', false) END
            """,
            new { schema });
        if (isStandby)
        {
            throw new NpgsqlException("The server is a standby.");
        }
    }
}
