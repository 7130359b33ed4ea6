using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using Words = System.Runtime.Intrinsics.Vector512<uint>;

namespace Tahoe.Core.Hashing;

/// <summary>SHA-256 (FIPS 180-4) of up to 16 equally long messages at once, one in each 32-bit lane of AVX-512.</summary>
/// <remarks>
/// One message's rounds depend on each other, which limits even the processor's SHA instructions. Sixteen side by side
/// go about twice as fast, and hashing a segment's blocks is the largest cost of an upload.
/// </remarks>
internal static class Sha256Lanes
{
    public const int Lanes = 16;

    private const int ChunkLength = 64;

    // Truth tables for the three-input logic instruction.
    private const byte Parity = 0x96, Choose = 0xca, Majority = 0xe8;

    public static bool IsSupported => Vector512.IsHardwareAccelerated && Avx512BW.IsSupported;

    private static ReadOnlySpan<uint> InitialState => [0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19];

    private static ReadOnlySpan<uint> RoundConstants =>
    [
        0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5,
        0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174,
        0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc, 0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da,
        0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7, 0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967,
        0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13, 0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85,
        0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3, 0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070,
        0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
        0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7, 0xc67178f2,
    ];

    /// <summary>Hashes <paramref name="prefix"/>, which is under 64 bytes, followed by each body, which has at least 64.</summary>
    public static void HashEach(ReadOnlySpan<byte> prefix, ReadOnlySpan<ReadOnlyMemory<byte>> bodies, Span<Hash> digests)
    {
        // Vectors that straddle cache lines are slow, and the stack is only aligned to 16 bytes.
        Span<byte> room = stackalloc byte[(InitialState.Length + RoundConstants.Length + 1) * ChunkLength];
        var misalignment = (int)(Unsafe.ByteOffset(ref Unsafe.NullRef<byte>(), ref room[0]) & (ChunkLength - 1));
        var aligned = MemoryMarshal.Cast<byte, Words>(room[(ChunkLength - misalignment)..]);
        Span<Words> state = aligned[..InitialState.Length], schedule = aligned[InitialState.Length..];
        for (var word = 0; word < state.Length; word++)
        {
            state[word] = Vector512.Create(InitialState[word]);
        }

        var bodyLength = bodies[0].Length;
        var paddedEnd = ((long)prefix.Length + bodyLength + sizeof(ulong)) / ChunkLength * ChunkLength + ChunkLength - prefix.Length;
        for (long start = -prefix.Length; start < paddedEnd; start += ChunkLength)
        {
            if (start >= 0 && start + ChunkLength <= bodyLength)
            {
                Gather(bodies, (int)start, schedule);
            }
            else
            {
                for (var lane = 0; lane < bodies.Length; lane++)
                {
                    WriteEdge(prefix, bodies[lane].Span, start, start + ChunkLength == paddedEnd, MemoryMarshal.AsBytes(schedule.Slice(lane, 1)));
                }
            }

            Compress(state, schedule);
        }

        Span<byte> digest = stackalloc byte[Hash.Length];
        for (var lane = 0; lane < bodies.Length; lane++)
        {
            for (var word = 0; word < state.Length; word++)
            {
                BinaryPrimitives.WriteUInt32BigEndian(digest[(word * sizeof(uint))..], state[word][lane]);
            }

            digests[lane] = new(digest);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Gather(ReadOnlySpan<ReadOnlyMemory<byte>> bodies, int start, Span<Words> chunks)
    {
        for (var lane = 0; lane < bodies.Length; lane++)
        {
            chunks[lane] = Vector512.LoadUnsafe(in bodies[lane].Span.Slice(start, ChunkLength)[0]).AsUInt32();
        }
    }

    /// <summary>A chunk that holds the prefix or some of the padding. <paramref name="start"/> counts from the body's first byte.</summary>
    private static void WriteEdge(ReadOnlySpan<byte> prefix, ReadOnlySpan<byte> body, long start, bool last, Span<byte> chunk)
    {
        chunk.Clear();
        if (start < 0)
        {
            prefix.CopyTo(chunk);
            body[..(ChunkLength - prefix.Length)].CopyTo(chunk[prefix.Length..]);
        }
        else if (start <= body.Length)
        {
            body[(int)start..].CopyTo(chunk);
            chunk[body.Length - (int)start] = 0x80;
        }

        if (last)
        {
            BinaryPrimitives.WriteInt64BigEndian(chunk[^sizeof(ulong)..], 8 * ((long)prefix.Length + body.Length));
        }
    }

    /// <param name="schedule">Starts with one chunk per lane, as it lies in memory.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Compress(Span<Words> state, Span<Words> schedule)
    {
        schedule = schedule[..64];

        // Four perfect shuffles transpose a 16 by 16 matrix, so that row i holds word i of every lane.
        Span<Words> rows = schedule[..Lanes], spare = schedule.Slice(Lanes, Lanes);
        Shuffle(rows, spare);
        Shuffle(spare, rows);
        Shuffle(rows, spare);
        Shuffle(spare, rows);
        var bigEndian = Vector512.Create(Vector128.Create((byte)3, 2, 1, 0, 7, 6, 5, 4, 11, 10, 9, 8, 15, 14, 13, 12));
        foreach (ref var row in rows)
        {
            row = Avx512BW.Shuffle(row.AsByte(), bigEndian).AsUInt32();
        }

        Words a = state[0], b = state[1], c = state[2], d = state[3], e = state[4], f = state[5], g = state[6], h = state[7];
        for (var round = 0; round < 64; round++)
        {
            // Made 16 rounds ahead, the schedule fills the slots in which the rounds wait for each other.
            if (round < 48)
            {
                Words early = schedule[round + 1], late = schedule[round + 14];
                schedule[round + 16] = schedule[round] + schedule[round + 9]
                    + Avx512F.TernaryLogic(Avx512F.RotateRight(early, 7), Avx512F.RotateRight(early, 18), early >>> 3, Parity)
                    + Avx512F.TernaryLogic(Avx512F.RotateRight(late, 17), Avx512F.RotateRight(late, 19), late >>> 10, Parity);
            }

            var first = h + schedule[round] + Vector512.Create(RoundConstants[round]) + Avx512F.TernaryLogic(e, f, g, Choose)
                + Avx512F.TernaryLogic(Avx512F.RotateRight(e, 6), Avx512F.RotateRight(e, 11), Avx512F.RotateRight(e, 25), Parity);
            var second = Avx512F.TernaryLogic(a, b, c, Majority)
                + Avx512F.TernaryLogic(Avx512F.RotateRight(a, 2), Avx512F.RotateRight(a, 13), Avx512F.RotateRight(a, 22), Parity);
            (h, g, f, e, d, c, b, a) = (g, f, e, d + first, c, b, a, first + second);
        }

        state[0] += a;
        state[1] += b;
        state[2] += c;
        state[3] += d;
        state[4] += e;
        state[5] += f;
        state[6] += g;
        state[7] += h;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Shuffle(ReadOnlySpan<Words> source, Span<Words> target)
    {
        var low = Vector512.Create(0u, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
        for (var row = 0; row < Lanes / 2; row++)
        {
            target[2 * row] = Avx512F.PermuteVar16x32x2(source[row], low, source[row + Lanes / 2]);
            target[2 * row + 1] = Avx512F.PermuteVar16x32x2(source[row], low + Vector512.Create(8u), source[row + Lanes / 2]);
        }
    }
}
