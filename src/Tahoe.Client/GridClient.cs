using System.Runtime.CompilerServices;
using Microsoft.Extensions.Logging;
using Tahoe.Client.Checking;
using Tahoe.Client.Directories;
using Tahoe.Client.Immutable.Download;
using Tahoe.Client.Immutable.Upload;
using Tahoe.Client.Mutable;
using Tahoe.Client.Mutable.Surveys;
using Tahoe.Client.Timing;
using Tahoe.Client.Transfers;
using Tahoe.Core.Caps;
using Tahoe.Core.Grid;
using Tahoe.Core.Shares;

namespace Tahoe.Client;

/// <summary>Stores files in a grid and gets them back. One instance serves any number of callers at once.</summary>
public sealed class GridClient
{
    private readonly GridContext grid;
    private readonly ChkUploader uploader;

    public GridClient(IGridServers servers, ClientOptions options, TimeProvider clock, ILoggerFactory logs)
    {
        grid = new(servers, options, clock, logs.CreateLogger<GridClient>());
        uploader = new(grid);
        Mutable = new(grid);
        Checker = new(grid, Mutable);
        Directories = new(this, grid, new());
    }

    public MutableFiles Mutable { get; }

    public TransferCounters Counters => grid.Counters;

    public Checker Checker { get; }

    public GridDirectories Directories { get; }

    internal GridContext Context => grid;

    /// <summary>Has <paramref name="start"/> called as each survey of a mutable file begins, in place of any earlier recorder.</summary>
    public void RecordSurveys(Func<StorageIndex, SurveyPurpose, ISurveyRecord> start) => grid.RecordSurvey = start;

    /// <summary>Stores the rest of a stream as an immutable file, and returns once its shares are durable.</summary>
    /// <returns>A <see cref="LiteralCap"/> for a tiny file, otherwise a <see cref="ChkCap"/>.</returns>
    /// <exception cref="UploadUnhappyException">The shares could not be spread widely enough.</exception>
    public Task<FileCap> UploadAsync(Stream content, CancellationToken cancellation) => UploadAsync(content, progress: null, cancellation);

    /// <inheritdoc cref="UploadAsync(Stream, CancellationToken)"/>
    public Task<FileCap> UploadAsync(Stream content, IProgress<UploadProgress>? progress, CancellationToken cancellation) => uploader.UploadAsync(content, progress, cancellation);

    /// <summary>Copies a whole file. On failure, what was written so far is a verified prefix of it.</summary>
    /// <exception cref="NotEnoughSharesException">Fewer than k good shares could be reached.</exception>
    public async Task DownloadAsync(FileCap cap, Stream destination, CancellationToken cancellation)
    {
        await foreach (var piece in ReadAsync(cap, 0, long.MaxValue, cancellation))
        {
            await destination.WriteAsync(piece, cancellation);
        }
    }

    /// <summary>Yields part of a file in verified pieces, stopping at its end. Of a mutable file, the newest recoverable version.</summary>
    /// <remarks>Each piece is valid only until the next is asked for.</remarks>
    /// <exception cref="NotEnoughSharesException">Fewer than k good shares could be reached.</exception>
    public async IAsyncEnumerable<ReadOnlyMemory<byte>> ReadAsync(
        FileCap cap, long offset, long length, [EnumeratorCancellation] CancellationToken cancellation)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(offset);
        ArgumentOutOfRangeException.ThrowIfNegative(length);
        switch (cap)
        {
            case LiteralCap { Data: var data }:
                if (offset < data.Length && length > 0)
                {
                    yield return data.Slice((int)offset, (int)Math.Min(length, data.Length - offset));
                }

                break;
            case ChkCap chk:
                Counters.Downloaded.AddFile();
                await foreach (var piece in ChkDownload.ReadAsync(grid, chk.Verifier, chk.Key, offset, length, cancellation))
                {
                    Counters.Downloaded.AddBytes(piece.Length);
                    yield return piece;
                }

                break;
            case MutableCap { IsMutable: true } mutable:
                await foreach (var piece in Mutable.ReadRangeAsync(mutable, offset, length, cancellation))
                {
                    yield return piece;
                }

                break;
            default:
                throw new ArgumentException("This cap does not read a file.", nameof(cap));
        }
    }
}
