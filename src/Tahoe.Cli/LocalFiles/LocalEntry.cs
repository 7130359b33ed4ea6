using System.Runtime.InteropServices;
using System.Text;
using Microsoft.Win32.SafeHandles;

namespace Tahoe.Cli.LocalFiles;

/// <summary>Linux's `struct statx`. The framework tells neither a file's change time nor a pipe from a file.</summary>
[StructLayout(LayoutKind.Explicit, Size = 256)]
internal readonly struct LocalEntry
{
    [FieldOffset(20)]
    public readonly uint Owner;

    [FieldOffset(24)]
    public readonly uint Group;

    [FieldOffset(28)]
    public readonly ushort Mode;

    [FieldOffset(32)]
    public readonly ulong Inode;

    [FieldOffset(40)]
    public readonly long Size;

    [FieldOffset(96)]
    public readonly long ChangedSeconds;

    [FieldOffset(104)]
    public readonly uint ChangedNanoseconds;

    [FieldOffset(112)]
    public readonly long ModifiedSeconds;

    [FieldOffset(120)]
    public readonly uint ModifiedNanoseconds;

    private const int WorkingDirectory = -100;
    private const int DoNotFollow = 0x100;
    private const int TheHandleItself = 0x1000;
    private const uint BasicFields = 0x7FF;
    private const int NoSuchEntry = 2;
    private const int NotADirectory = 20;

    [FieldOffset(136)]
    private readonly uint deviceMajor;

    [FieldOffset(140)]
    private readonly uint deviceMinor;

    public bool IsDirectory => Mode >> 12 == 4;

    public bool IsFile => Mode >> 12 == 8;

    public bool IsLink => Mode >> 12 == 10;

    /// <summary>`st_dev`, packed as makedev(3) packs it.</summary>
    public ulong Device => ((deviceMajor & ~0xFFFUL) << 32) | ((deviceMajor & 0xFFFUL) << 8) | ((deviceMinor & ~0xFFUL) << 12) | (deviceMinor & 0xFFUL);

    /// <returns>Null if nothing has that name.</returns>
    /// <exception cref="IOException">The entry cannot be examined.</exception>
    public static LocalEntry? Find(string path, bool followLinks)
    {
        if (Statx(WorkingDirectory, Encoding.UTF8.GetBytes(path + '\0'), followLinks ? 0 : DoNotFollow, BasicFields, out var entry) == 0)
        {
            return entry;
        }

        // The framework lists a name that is not UTF-8 with replacement characters, which name no file.
        var error = Marshal.GetLastPInvokeError();
        return error is not (NoSuchEntry or NotADirectory) ? throw new IOException(Marshal.GetPInvokeErrorMessage(error))
            : Path.GetFileName(path).Contains('\uFFFD') ? throw new IOException("Its name is not UTF-8")
            : null;
    }

    public static LocalEntry Of(SafeFileHandle file) =>
        Statx((int)file.DangerousGetHandle(), [0], TheHandleItself, BasicFields, out var entry) == 0 ? entry : throw new IOException(Marshal.GetLastPInvokeErrorMessage());

    public bool WasWrittenSince(LocalEntry earlier) => (Size, ModifiedSeconds, ModifiedNanoseconds) != (earlier.Size, earlier.ModifiedSeconds, earlier.ModifiedNanoseconds);

    [DllImport("libc", EntryPoint = "statx", SetLastError = true)]
    private static extern int Statx(int directory, byte[] path, int flags, uint mask, out LocalEntry entry);
}
