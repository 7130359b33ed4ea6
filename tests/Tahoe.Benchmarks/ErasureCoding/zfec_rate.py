"""Prints how many segments a second zfec encodes: the median of five runs of 0.3 s. Usage: zfec_rate.py K N BLOCK_BYTES"""
import os
import statistics
import sys
import time

import zfec


def segments_per_second(encoder: zfec.Encoder, blocks: list[bytes]) -> float:
    started: float = time.perf_counter()
    count: int = 0
    while time.perf_counter() - started < 0.3:
        encoder.encode(blocks)
        count += 1
    return count / (time.perf_counter() - started)


def main(needed: int, total: int, block_bytes: int) -> None:
    blocks: list[bytes] = [os.urandom(block_bytes) for _ in range(needed)]
    encoder: zfec.Encoder = zfec.Encoder(needed, total)
    print(statistics.median(segments_per_second(encoder, blocks) for _ in range(5)))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
