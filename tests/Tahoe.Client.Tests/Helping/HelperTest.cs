using Microsoft.Extensions.Logging.Abstractions;
using Tahoe.Client.Helping;
using Tahoe.Client.Tests.Harness;
using Tahoe.Core.Caps;
using Tahoe.Core.Grid;
using Tahoe.Core.Helping;

namespace Tahoe.Client.Tests.Helping;

/// <summary>A base class with four servers, and a helper behind a line that a test can cut or tamper with.</summary>
public abstract class HelperTest : IAsyncLifetime, IUploadHelper
{
    protected const int Stretch = 256 << 10;

    protected static byte[] Data { get; } = Sample.Bytes((4 * Stretch) + 1000);

    protected static CancellationToken Cancellation => TestGrid.Cancellation;

    public bool IsWorthAsking => true;

    internal TestGrid Grid { get; private set; } = null!;

    protected UploadHelper Helper { get; private set; } = null!;

    protected string SpoolDirectory => Path.Join(Grid.SpoolDirectory, "helper");

    protected string[] Spooled => Directory.GetFiles(SpoolDirectory);

    /// <summary>Stands for the helper, if it is set.</summary>
    protected Func<HelpedFile, CiphertextSupply, Task>? Line { get; set; }

    public async ValueTask InitializeAsync()
    {
        Grid = await TestGrid.StartAsync(4);
        RestartHelper();
    }

    public ValueTask DisposeAsync()
    {
        GC.SuppressFinalize(this);
        Helper.Dispose();
        return Grid.DisposeAsync();
    }

    Task IUploadHelper.UploadAsync(HelpedFile file, CiphertextSupply supply, Action advanced, CancellationToken cancellation) =>
        Line?.Invoke(file, supply) ?? ServeAsync(file, supply, cancellation);

    /// <summary>Lets a test see or change each piece on its way.</summary>
    protected static CiphertextSupply Through(CiphertextSupply supply, Func<CiphertextPiece, Task<CiphertextPiece>> pass) =>
        (held, cancellation) => supply(held, cancellation).Select(async (CiphertextPiece piece, CancellationToken _) => await pass(piece));

    protected Task ServeAsync(HelpedFile file, CiphertextSupply supply, CancellationToken cancellation) => Helper.UploadAsync(file, supply, () => { }, cancellation);

    protected void RestartHelper(long maxSpace = HelperOptions.DefaultMaxSpace, long reservedSpace = 0)
    {
        Helper?.Dispose();
        Helper = new(Grid.Client(), new(SpoolDirectory) { MaxSpace = maxSpace, ReservedSpace = reservedSpace });
    }

    protected async Task<ChkCap> UploadAsync(byte[] data, EncodingParameters? encoding = null, IGridServers? servers = null, TimeProvider? clock = null, bool trusting = false)
    {
        var options = new ClientOptions
        {
            Encoding = encoding ?? new(2, 3, 4),
            ConvergenceSecret = new("convergence"u8),
            LeaseSecret = new("another lease"u8),
            SpoolDirectory = Grid.SpoolDirectory,
            Helper = this,
            TrustsHelper = trusting,
        };
        return (ChkCap)await new GridClient(servers ?? Grid, options, clock ?? Grid.Clock, NullLoggerFactory.Instance).UploadAsync(new MemoryStream(data), Cancellation);
    }

    /// <summary>Starts an upload whose client dies once the helper has <paramref name="length"/> bytes.</summary>
    protected async Task AbandonAsync(byte[] data, int length)
    {
        Line = (file, supply) => ServeAsync(file, Through(supply, piece => piece.Offset < length ? Task.FromResult(piece) : throw new TimeoutException()), Cancellation);
        await Assert.ThrowsAsync<TimeoutException>(() => UploadAsync(data));
        Line = null;
    }

    /// <summary>The cap is the one that a direct upload gives, and it reads.</summary>
    protected async Task AssertStoredAsync(ChkCap cap, int needed = 2, int total = 4)
    {
        Assert.Equal((await TestGrid.EncodeAsync(Data, needed, total)).Cap, cap);
        Assert.Equal(Data, await Grid.DownloadAsync(cap));
    }
}
