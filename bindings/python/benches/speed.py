"""The package beside the Rust call, on two threads, and beside what NumPy and reedsolo can do.

The jobs take turns, and the least time of each counts. It needs cargo.
"""

import subprocess
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from time import perf_counter

import numpy as np
import pearson_codes as pc
import reedsolo

Job = Callable[[], float]
BOOK = pc.Codebook.optimal(8, 64)
CELLS = pc.Encoder(BOOK).encode(bytes(400_000))[:1_000_000].reshape(-1, 64)
SAMPLES = pc.Channel(0.1, gain=(0.5, 2), offset=(-2, 2)).transmit(CELLS, rng=1)


def timed(work: Callable[[], object]) -> Job:
    def job() -> float:
        start = perf_counter()
        work()
        return perf_counter() - start

    return job


def compare(rounds: int, jobs: dict[str, Job]) -> None:
    least = np.min([[job() for job in jobs.values()] for _ in range(rounds)], axis=0)
    for name, seconds in zip(jobs, least, strict=True):
        print(f"{name:44} {1e3 * seconds:9.3f} ms {seconds / least[0]:8.2f} x")
    print()


def slice_min_max() -> object:
    low, high = SAMPLES.min(axis=1, keepdims=True), SAMPLES.max(axis=1, keepdims=True)
    return np.rint((SAMPLES - low) * (7 / (high - low))).astype(np.uint8)


def detection(path: Path) -> None:
    SAMPLES.tofile(path)
    detector = pc.Detector(BOOK)
    command = ["cargo", "run", "--quiet", "--release", "--example", "rust_call", str(path)]
    pipe, folder = subprocess.PIPE, Path(__file__).parent
    with subprocess.Popen(command, cwd=folder, stdin=pipe, stdout=pipe, bufsize=0) as rust:

        def rust_call() -> float:
            assert rust.stdin and rust.stdout
            rust.stdin.write(b"\n")
            return float(rust.stdout.readline())

        compare(
            200,
            {
                "a million samples: Rust": rust_call,
                "Detector.detect": timed(lambda: detector.detect(SAMPLES)),
                "min-max slicer in NumPy": timed(slice_min_max),
            },
        )

    def detect_and_drop(_: int) -> None:
        # Keeping a hundred results would time the allocator.
        detector.detect(SAMPLES)

    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(2) as two:
        compare(
            12,
            {
                "100 calls: two threads": timed(lambda: list(two.map(detect_and_drop, range(100)))),
                "one thread": timed(lambda: list(one.map(detect_and_drop, range(100)))),
            },
        )


def pages() -> None:
    codec, random = pc.PageCodec(), np.random.default_rng(2)
    samples = pc.Channel(0.15).transmit(codec.write(0, bytes(4096)), rng=3)
    # A default page has 19 codewords of 219 + 24 bytes. These get as many errors as it has.
    theirs = reedsolo.RSCodec(24, nsize=243)
    block = theirs.encode(random.bytes(19 * 219))
    for place in random.choice(
        len(block), codec.read(0, samples)[1].cells_corrected, replace=False
    ):
        block[place] ^= 1
    compare(
        10,
        {
            "a page at sigma 0.15: PageCodec.read": timed(lambda: codec.read(0, samples)),
            "its parity alone, in reedsolo": timed(lambda: theirs.decode(block)),
        },
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        detection(Path(scratch) / "samples.f32")
    pages()
