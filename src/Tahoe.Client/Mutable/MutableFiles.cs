using System.Runtime.CompilerServices;
using Tahoe.Client.Mutable.Keys;
using Tahoe.Client.Mutable.Surveys;
using Tahoe.Client.Mutable.Upload;
using Tahoe.Core.Caps;
using Tahoe.Core.Mutable;

namespace Tahoe.Client.Mutable;

/// <summary>Gives a file's next contents, or null to leave it as it is. It must not use the file other than through <paramref name="current"/>.</summary>
/// <param name="isRetry">An earlier attempt met another writer, and <paramref name="current"/> may or may not have its change.</param>
public delegate Task<byte[]?> MutableChange(MutableSnapshot current, bool isRetry);

/// <summary>Makes, reads and changes SDMF and MDMF files. Changes to one file take turns.</summary>
/// <remarks>
/// Any call may throw <see cref="UnrecoverableFileException"/> or <see cref="NotEnoughSharesException"/>, and a write also
/// <see cref="NotEnoughServersException"/>, <see cref="UncoordinatedWriteException"/> or <see cref="InvalidChangeException"/>.
/// Once shares are being sent, a write goes on even if it is cancelled.
/// </remarks>
public sealed class MutableFiles
{
    private const int MaxReadAttempts = 5;

    private readonly GridContext grid;
    private readonly SigningKeyPool keys;
    private readonly RecentFiles recent = new();

    internal MutableFiles(GridContext grid) => (this.grid, keys) = (grid, new(grid.Options.KeySource ?? new LocalKeySource()) { Clock = grid.Clock });

    /// <summary>Stores the rest of a stream as a new file.</summary>
    /// <param name="key">Decides the caps. Null takes a new one. A key whose file exists is refused as an uncoordinated write.</param>
    public async Task<MutableWrite> CreateAsync(MutableFormat format, Stream content, SigningKey? key, CancellationToken cancellation)
    {
        var coming = key is null ? keys.TakeAsync(cancellation) : Task.FromResult(key);
        using var contents = await ReceiveAsync(content, cancellation);
        return await CreateAsync(format, await coming, mayExist: key is not null, contents, cancellation);
    }

    /// <summary>The newest recoverable version, with its size. A verify cap will do.</summary>
    public Task<MutableVersion> GetVersionAsync(MutableCap cap, CancellationToken cancellation) =>
        ReadAsync(cap, snapshot => Task.FromResult(snapshot.Version), cancellation);

    public Task<byte[]> ReadAllAsync(MutableCap cap, CancellationToken cancellation) => ReadAsync(cap, snapshot => snapshot.ReadAllAsync(cancellation), cancellation);

    /// <summary>Hands the newest recoverable version to <paramref name="use"/>, which reads as much of it as it likes, or nothing.</summary>
    /// <remarks>
    /// If the version is replaced or proves unreadable before its first piece has been yielded, <paramref name="use"/> is called again
    /// with another. It must not use the file other than through the snapshot.
    /// </remarks>
    public async Task<T> ReadAsync<T>(MutableCap cap, Func<MutableSnapshot, Task<T>> use, CancellationToken cancellation)
    {
        var file = FileOf(cap);
        ShareMap? map = null;
        for (var attempt = 0; ; attempt++)
        {
            // A first attempt waits for no writer. A later one keeps this client's writers out until it has something to show.
            IDisposable? turn = attempt == 0 ? null : await grid.Turns.EnterAsync(file.Index, cancellation);
            MutableSnapshot? snapshot = null;
            try
            {
                map = await Survey.TakeAsync(file, attempt == 0 ? SurveyPurpose.Read : SurveyPurpose.Write, map, cancellation);
                return await use(snapshot = new(map, EndTurn));
            }
            catch (Exception error) when (error is NotEnoughSharesException or UnrecoverableFileException
                && snapshot?.HasYielded != true && attempt + 1 < MaxReadAttempts && (map!.MayImprove || (attempt == 0 && map.Versions.Count > 0)))
            {
                // The next survey leaves out the shares that proved damaged.
            }
            finally
            {
                EndTurn();
            }

            if (attempt > 0)
            {
                await grid.BackOffAsync(attempt, cancellation);
            }

            void EndTurn() => Interlocked.Exchange(ref turn, null)?.Dispose();
        }
    }

    /// <summary>Replaces the contents with the rest of a stream. One good share is enough, so this also revives an unrecoverable file.</summary>
    public async Task<MutableWrite> OverwriteAsync(MutableWriteCap cap, Stream content, CancellationToken cancellation)
    {
        using var contents = await ReceiveAsync(content, cancellation);
        return await ChangeAsync(
            cap,
            buildsOnCurrent: false,
            async attempt => attempt.Wrote ? throw MutableWriter.Collision(attempt.Map.File) : await attempt.Composer.FromAsync(contents),
            cancellation);
    }

    /// <summary>Writes the rest of a stream at an offset no greater than the size, growing the file if need be.</summary>
    public async Task<MutableWrite> UpdateAsync(MutableWriteCap cap, long offset, Stream content, CancellationToken cancellation)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(offset);
        using var patch = await ReceiveAsync(content, cancellation);
        return await ChangeAsync(cap, buildsOnCurrent: true, async attempt => await attempt.Composer.PatchAsync(offset, patch, !attempt.Wrote), cancellation);
    }

    /// <summary>Reads, changes and writes a file, and starts again if another writer comes between.</summary>
    /// <remarks>A caller that holds the contents of the snapshot's version need not read it. The result names the version of what it returned last.</remarks>
    public Task<MutableWrite> ModifyAsync(MutableWriteCap cap, MutableChange change, CancellationToken cancellation)
    {
        return ChangeAsync(cap, buildsOnCurrent: true, ComposeAsync, cancellation);

        async Task<EncodedVersion?> ComposeAsync(WriteAttempt attempt)
        {
            // After a collision even unchanged contents are written again, or the rival version could still win.
            var current = new MutableSnapshot(attempt.Map);
            if ((await change(current, attempt.Wrote) ?? (attempt.Wrote ? await current.ReadAllAsync(cancellation) : null)) is not { } next)
            {
                return null;
            }

            using var contents = new NewContents(next);
            return await attempt.Composer.FromAsync(contents);
        }
    }

    /// <summary>For contents that depend on the file's own cap, as a directory's do.</summary>
    internal async Task<MutableWrite> CreateAsync(MutableFormat format, Func<MutableWriteCap, byte[]> contentsFor, SigningKey? key, CancellationToken cancellation)
    {
        var signer = key ?? await keys.TakeAsync(cancellation);
        using var contents = new NewContents(contentsFor(signer.CapFor(format)));
        return await CreateAsync(format, signer, mayExist: key is not null, contents, cancellation);
    }

    internal MutableFile FileOf(MutableCap cap) => new(grid, cap, recent.Of(cap));

    internal async IAsyncEnumerable<ReadOnlyMemory<byte>> ReadRangeAsync(MutableCap cap, long offset, long length, [EnumeratorCancellation] CancellationToken cancellation)
    {
        var (pieces, any) = await ReadAsync(cap, StartAsync, cancellation);
        await using (pieces)
        {
            for (; any; any = await pieces.MoveNextAsync())
            {
                yield return pieces.Current;
            }
        }

        async Task<(IAsyncEnumerator<ReadOnlyMemory<byte>>, bool)> StartAsync(MutableSnapshot snapshot)
        {
            var started = snapshot.ReadAsync(offset, length, cancellation).GetAsyncEnumerator(cancellation);
            return (started, await started.MoveNextAsync());
        }
    }

    private async Task<MutableWrite> CreateAsync(MutableFormat format, SigningKey signer, bool mayExist, NewContents contents, CancellationToken cancellation)
    {
        var file = FileOf(signer.CapFor(format));
        using var turn = await grid.Turns.EnterAsync(file.Index, cancellation);
        return await MutableWriter.CreateAsync(file, signer, mayExist, contents, cancellation);
    }

    private Task<NewContents> ReceiveAsync(Stream content, CancellationToken cancellation) =>
        NewContents.ReceiveAsync(content, grid.Options.SpoolDirectory, cancellation);

    private async Task<MutableWrite> ChangeAsync(
        MutableWriteCap cap, bool buildsOnCurrent, Func<WriteAttempt, Task<EncodedVersion?>> compose, CancellationToken cancellation)
    {
        using var turn = await grid.Turns.EnterAsync(cap.Verifier.StorageIndex, cancellation);
        return await MutableWriter.ChangeAsync(FileOf(cap), buildsOnCurrent, compose, cancellation);
    }
}
