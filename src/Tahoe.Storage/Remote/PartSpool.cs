using Microsoft.Win32.SafeHandles;
using Tahoe.Core.Shares;

namespace Tahoe.Storage.Remote;

/// <summary>Holds the parts of one blob in a file that has no name, and so cannot outlive the process. A released part's room is used again.</summary>
internal sealed class PartSpool(string directory, long partLength) : IDisposable
{
    private readonly SafeFileHandle file = CreateFile(directory);
    private readonly Dictionary<int, long> places = [];
    private readonly Stack<long> vacant = [];

    public void Write(int part, long within, ReadOnlySpan<byte> data)
    {
        try
        {
            RandomAccess.Write(file, data, PlaceOf(part) + within);
        }
        catch (IOException error)
        {
            throw Unusable(directory, error);
        }
    }

    /// <returns>Null if the part has been released. Several streams may be read at once.</returns>
    public Stream? OpenRead(int part, long length) => places.TryGetValue(part, out var place) ? new PartStream(file, place, length, directory) : null;

    public void Release(int part)
    {
        places.Remove(part, out var place);
        vacant.Push(place);
    }

    public void Dispose() => file.Dispose();

    private long PlaceOf(int part) =>
        places.TryGetValue(part, out var place) ? place : places[part] = vacant.TryPop(out place) ? place : places.Count * partLength;

    private static SafeFileHandle CreateFile(string directory)
    {
        try
        {
            Directory.CreateDirectory(directory);
            var path = Path.Join(directory, $"tahoe-{Guid.NewGuid():N}.parts");
            var file = File.OpenHandle(path, FileMode.CreateNew, FileAccess.ReadWrite, FileShare.Delete);
            File.Delete(path);
            return file;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw Unusable(directory, error);
        }
    }

    private static StorageServerException Unusable(string directory, Exception error) =>
        new(StorageFailure.Unavailable, $"An upload cannot be held in {directory}.", error);

    private sealed class PartStream(SafeFileHandle file, long place, long length, string directory) : Stream
    {
        public override long Length => length;

        public override long Position { get; set; }

        public override bool CanRead => true;

        public override bool CanSeek => true;

        public override bool CanWrite => false;

        public override int Read(Span<byte> buffer)
        {
            try
            {
                var count = RandomAccess.Read(file, buffer[..(int)Math.Clamp(length - Position, 0, buffer.Length)], place + Position);
                Position += count;
                return count;
            }
            catch (IOException error)
            {
                throw Unusable(directory, error);
            }
        }

        public override int Read(byte[] buffer, int offset, int count) => Read(buffer.AsSpan(offset, count));

        // The bytes were written a moment ago, so they come from the page cache.
        public override ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default) => new(Read(buffer.Span));

        public override Task<int> ReadAsync(byte[] buffer, int offset, int count, CancellationToken cancellationToken) => Task.FromResult(Read(buffer, offset, count));

        public override long Seek(long offset, SeekOrigin origin) =>
            Position = offset + origin switch { SeekOrigin.Begin => 0, SeekOrigin.Current => Position, _ => length };

        public override void Write(byte[] buffer, int offset, int count) => throw new NotSupportedException();

        public override void SetLength(long value) => throw new NotSupportedException();

        public override void Flush()
        {
        }
    }
}
