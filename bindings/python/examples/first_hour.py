"""Writes and reads pages through measured cells, and plots the learned levels and the error rates.

python first_hour.py [CELLS.csv] [--plot first_hour.png]

The table has rows of level, read time and value, or of level, read time, mean and deviation.
"""

import argparse
from pathlib import Path

import numpy as np
import pearson_codes as pc
from matplotlib.axes import Axes
from matplotlib.figure import Figure

N = 64
DETECTORS = ("threshold", "pearson", "learned")


def read_pages(book: pc.Codebook, times: dict[str, pc.MeasuredCells]) -> None:
    payload = np.random.default_rng(0).bytes(4096)
    for name, cells in times.items():
        for codec in (pc.PageCodec(book, ecc="rs"), pc.PageCodec(book, ecc="ldpc")):
            samples = pc.Channel(cells).transmit(codec.write(7, payload), rng=1)
            try:
                _, report = codec.read(7, samples)
                outcome = f"{report.cells_corrected} cells corrected, margin {report.margin:.0%}"
            except pc.PageError as error:
                outcome = str(error)
            print(f"{name:>8} {codec.ecc:>4}: {outcome}")


def plot_levels(axes: Axes, book: pc.Codebook, cells: pc.MeasuredCells) -> None:
    written = pc.Encoder(book).encode(bytes(16_384)).reshape(-1, N)
    samples = pc.Channel(cells).transmit(written, rng=2)
    reading = pc.SoftDetector(book).read(samples)
    levelled = (samples - reading.offset[:, None]) / reading.gain[:, None]
    axes.hist(levelled.ravel(), bins=300, density=True, color="0.8", label="samples")
    z = np.linspace(-4, 4, 100)[:, None]
    density = np.exp(-(z**2) / 2) / (book.q * reading.width * np.sqrt(2 * np.pi))
    axes.plot(reading.place + z * reading.width, density, color="C2")[0].set_label("learned")
    axes.set(xlabel="sample, in levels", ylabel="density")
    axes.set_title(f"Levels at {cells.read_time}", parse_math=False)
    axes.legend()


def plot_rates(axes: Axes, book: pc.Codebook, times: dict[str, pc.MeasuredCells]) -> None:
    runs = [
        pc.simulate_words(book, pc.Channel(cells), DETECTORS, words=2000, rng=3)
        for cells in times.values()
    ]
    for detector, marker in zip(DETECTORS, "so^", strict=True):
        rates = [counts[detector].symbol_error_rate.estimate or np.nan for counts in runs]
        axes.semilogy(rates, marker=marker, label=detector)
    axes.set_xticks(range(len(times)), list(times), parse_math=False)
    axes.set(xlabel="read time", ylabel="symbol error rate", title="Errors before parity")
    axes.grid(alpha=0.3)
    axes.legend()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cells", nargs="?", type=Path, help="by default, published TLC flash")
    parser.add_argument("--plot", type=Path, default="first_hour.png")
    options = parser.parse_args()
    if options.cells:
        times = pc.MeasuredCells.from_csv(options.cells.read_text(encoding="utf-8-sig"))
    else:
        times = pc.MeasuredCells.published("tlc_nand")
    oldest = list(times.values())[-1]
    book = pc.Codebook.optimal(oldest.q, N)

    read_pages(book, times)
    figure = Figure(figsize=(11, 4), layout="constrained")
    plot_levels(figure.add_subplot(1, 2, 1), book, oldest)
    plot_rates(figure.add_subplot(1, 2, 2), book, times)
    figure.savefig(options.plot)
    print(f"wrote {options.plot}")


if __name__ == "__main__":
    main()
