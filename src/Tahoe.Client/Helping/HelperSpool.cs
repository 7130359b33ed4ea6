using Microsoft.Win32.SafeHandles;
using Tahoe.Core.Helping;

namespace Tahoe.Client.Helping;

/// <summary>A helper's partial files. A name holds the extension hash, so no other content or encoding can meet the same file.</summary>
/// <remarks>Nothing here is flushed: the client has the file until it is stored, and checks what is left after a crash.</remarks>
internal sealed class HelperSpool
{
    private const int MaxFiles = 4096;
    private static readonly TimeSpan Old = TimeSpan.FromHours(48);

    private readonly HelperOptions options;
    private readonly TimeProvider clock;
    private readonly Dictionary<string, Entry> entries;

    public HelperSpool(HelperOptions options, TimeProvider clock)
    {
        (this.options, this.clock) = (options, clock);
        entries = Directory.CreateDirectory(options.SpoolDirectory).EnumerateFiles()
            .ToDictionary(file => file.FullName, file => new Entry(file.FullName) { Length = file.Length, Written = file.LastWriteTimeUtc });
    }

    /// <summary>Makes room for the whole file. Only one caller at a time may have it open.</summary>
    /// <exception cref="HelperException">There is no room.</exception>
    public PartialFile Open(HelpedFile file)
    {
        lock (entries)
        {
            var path = PathOf(file);
            Directory.CreateDirectory(options.SpoolDirectory);
            MakeRoom(path, file.Size);
            var handle = File.OpenHandle(path, FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.Read | FileShare.Delete);
            return new(this, entries[path] = new(path) { Length = RandomAccess.GetLength(handle), Written = clock.GetUtcNow(), Promised = file.Size }, handle);
        }
    }

    public void Discard(HelpedFile file) => Delete(entry => entry.Path == PathOf(file));

    public void Expire() => Delete(entry => clock.GetUtcNow() - entry.Written > options.ExpireAfter);

    public SpoolUse Measure(bool encoding)
    {
        lock (entries)
        {
            var files = entries.Values.Where(entry => entry.IsEncoding == encoding).ToList();
            return new(files.Count, files.Sum(entry => entry.Length), files.Where(entry => clock.GetUtcNow() - entry.Written > Old).Sum(entry => entry.Length));
        }
    }

    private string PathOf(HelpedFile file) => Path.GetFullPath(Path.Join(options.SpoolDirectory, $"{file.Index}.{file.ExtensionHash}"));

    /// <summary>Gives up the files that have waited longest for their clients, but only if that is enough.</summary>
    private void MakeRoom(string path, long size)
    {
        var others = entries.Values.Where(entry => entry.Path != path).OrderBy(entry => entry.Written).ToList();
        var withinLimit = options.MaxSpace - others.Sum(entry => Math.Max(entry.Length, entry.Promised));
        var onDisk = new DriveInfo(options.SpoolDirectory).AvailableFreeSpace - options.ReservedSpace
            - others.Sum(entry => Math.Max(0, entry.Promised - entry.Length)) + (entries.GetValueOrDefault(path)?.Length ?? 0);
        var room = Math.Min(withinLimit, onDisk);
        var victims = new HashSet<Entry>();
        foreach (var entry in others.Where(entry => entry.IsIdle).TakeWhile(_ => room < size || others.Count - victims.Count >= MaxFiles))
        {
            victims.Add(entry);
            room += entry.Length;
        }

        Delete(room >= size ? victims.Contains : throw new HelperException($"its spool has no room for {size} bytes"));
    }

    private void Delete(Func<Entry, bool> unwanted)
    {
        lock (entries)
        {
            foreach (var entry in entries.Values.Where(entry => entry.IsIdle && unwanted(entry)).ToList())
            {
                try
                {
                    File.Delete(entry.Path);
                    entries.Remove(entry.Path);
                }
                catch (Exception error) when (error is IOException or UnauthorizedAccessException)
                {
                    // It goes on counting against the limit, and expiry tries again.
                }
            }
        }
    }

    internal sealed class Entry(string path)
    {
        public string Path => path;

        public long Length { get; set; }

        public DateTimeOffset Written { get; set; }

        /// <summary>The room that it has been given while it is open.</summary>
        public long Promised { get; set; }

        public bool IsEncoding { get; set; }

        public bool IsIdle => Promised == 0;
    }

    internal sealed class PartialFile(HelperSpool spool, Entry entry, SafeFileHandle handle) : IDisposable
    {
        public long Length => entry.Length;

        public bool IsEncoding { get => entry.IsEncoding; set => entry.IsEncoding = value; }

        /// <summary>Whatever lay from the piece's offset on is dropped.</summary>
        public void Write(CiphertextPiece piece)
        {
            if (piece.Offset < entry.Length)
            {
                RandomAccess.SetLength(handle, piece.Offset);
            }

            RandomAccess.Write(handle, piece.Bytes.Span, piece.Offset);
            lock (spool.entries)
            {
                (entry.Length, entry.Written) = (piece.Offset + piece.Bytes.Length, spool.clock.GetUtcNow());
            }
        }

        public ValueTask ReadAsync(long offset, Memory<byte> target, CancellationToken _)
        {
            Transfers.ScratchSpace.ReadExactly(handle, offset, target.Span);
            return ValueTask.CompletedTask;
        }

        public void Dispose()
        {
            handle.Dispose();
            lock (spool.entries)
            {
                (entry.Promised, entry.IsEncoding) = (0, false);
                spool.Delete(each => each == entry && each.Length == 0);
            }
        }
    }
}
