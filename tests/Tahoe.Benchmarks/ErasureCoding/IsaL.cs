using System.Runtime.InteropServices;

namespace Tahoe.Benchmarks.ErasureCoding;

/// <summary>Intel's ISA-L (Debian: libisal2), as a yardstick.</summary>
internal static class IsaL
{
    private const string Library = "libisal.so.2";

    public static bool IsInstalled => NativeLibrary.TryLoad(Library, out _);

    /// <summary>Makes the parity blocks from the data blocks, which must all be pinned arrays.</summary>
    public static Action Encoder(byte[][] blocks, int needed)
    {
        var (total, parity) = (blocks.Length, blocks.Length - needed);
        var (matrix, tables) = (new byte[total * needed], new byte[32 * needed * parity]);
        GenerateMatrix(matrix, total, needed);
        InitializeTables(needed, parity, matrix[(needed * needed)..], tables);
        var addresses = Array.ConvertAll(blocks, block => Marshal.UnsafeAddrOfPinnedArrayElement(block, 0));
        var (inputs, outputs) = (addresses[..needed], addresses[needed..]);
        return () => Encode(blocks[0].Length, needed, parity, tables, inputs, outputs);
    }

    [DllImport(Library, EntryPoint = "gf_gen_cauchy1_matrix")]
    private static extern void GenerateMatrix(byte[] matrix, int rows, int columns);

    [DllImport(Library, EntryPoint = "ec_init_tables")]
    private static extern void InitializeTables(int inputs, int outputs, byte[] matrix, byte[] tables);

    [DllImport(Library, EntryPoint = "ec_encode_data")]
    private static extern void Encode(int length, int inputs, int outputs, byte[] tables, nint[] sources, nint[] targets);
}
