import csv
import io
import warnings
from collections.abc import Iterable
from typing import Any, SupportsFloat, SupportsIndex, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _arguments, _native
from ._arguments import real, whole
from ._base import Call, Value

Interval: TypeAlias = SupportsFloat | tuple[SupportsFloat, SupportsFloat]
Stage: TypeAlias = str | tuple[Any, ...]
Seed: TypeAlias = SupportsIndex | np.random.Generator | None


def seed_of(rng: Seed) -> int:
    if rng is None or isinstance(rng, np.random.Generator):
        return int(np.random.default_rng(rng).integers(2**64, dtype=np.uint64))
    return whole("rng", rng, bits=64)


def _interval(name: str, value: Any) -> tuple[float, float]:
    ends = list(value) if isinstance(value, Iterable) else [value, value]
    if len(ends) != 2:
        raise ValueError(f"{name} must be one number, or a pair of them")
    return real(name, ends[0]), real(name, ends[1])


def _stage(stage: Stage) -> str:
    if isinstance(stage, str):
        return stage
    name, *numbers = stage
    return f"{name}:{','.join(repr(real('stages', number)) for number in numbers)}"


def _at_read_time(source: str, table: Any, read_time: str) -> "MeasuredCells":
    return MeasuredCells._load(source, table)[read_time]


def _with_targets(cells: "MeasuredCells", targets: tuple[int, ...]) -> "MeasuredCells":
    return cells.with_targets(targets)


class MeasuredCells(Value):
    """Real cells at one time after writing, for a `Channel` to replay.

    Its class methods give a dict of them by read time. Values are taken to levels by the straight
    line through the earliest read time.

    >>> tlc = MeasuredCells.published("tlc_nand")
    >>> list(tlc), tlc["365d"].q
    (['1d', '7d', '30d', '91d', '365d'], 8)
    """

    _made_by: Call
    _native: _native.MeasuredCells

    def __init__(self) -> None:
        raise TypeError(
            "use MeasuredCells.published, from_csv, from_frame, from_reads or from_moments"
        )

    @classmethod
    def _load(cls, source: str, table: Any) -> dict[str, "MeasuredCells"]:
        times = {}
        for native in getattr(_native.MeasuredCells, source)(table):
            cells = times[native.read_time()] = cls.__new__(cls)
            cells._made_by = _at_read_time, (source, table, native.read_time()), {}
            cells._native = native
        return times

    @classmethod
    def published(cls, name: str) -> dict[str, "MeasuredCells"]:
        """Published means and deviations: "tlc_nand" or "phase_change"."""
        return cls._load("published", name)

    @classmethod
    def from_csv(cls, text: str) -> dict[str, "MeasuredCells"]:
        """From the text of a table, as the command's `--cells` reads it.

        Its columns are level, read_time and value, with count for a histogram; or mean and sd or
        variance in place of value. A warning names any other column whose rows differ.
        """
        return cls._parse("from_csv", text)

    @classmethod
    def _parse(cls, source: str, text: str) -> dict[str, "MeasuredCells"]:
        times = cls._load(source, text)
        for name in next(iter(times.values()))._native.ignored_columns():
            message = f"the column {name!r} is not used, so rows that differ in it are pooled"
            warnings.warn(message, stacklevel=3)
        return times

    @classmethod
    def from_frame(cls, frame: Any) -> dict[str, "MeasuredCells"]:
        """From a data frame, a structured array or a dict of columns, headed as for `from_csv`.

        >>> frame = {"level": [0, 0, 1], "value": [10, 12, 30], "address": [7, 8, 9]}
        >>> MeasuredCells.from_frame(frame)["all"].q
        2
        """
        structured = getattr(getattr(frame, "dtype", None), "names", None)
        names = list(structured or getattr(frame, "column_names", getattr(frame, "columns", frame)))
        text = io.StringIO()
        table = csv.writer(text)
        table.writerow(names)
        table.writerows(zip(*(np.asarray(frame[name]).tolist() for name in names), strict=True))
        return cls._parse("from_text", text.getvalue())

    @classmethod
    def from_reads(
        cls,
        level: ArrayLike,
        read_time: Iterable[object],
        value: ArrayLike,
        *,
        count: ArrayLike | None = None,
        address: Iterable[object] | None = None,
    ) -> dict[str, "MeasuredCells"]:
        """From columns of single reads, which are drawn from as they are.

        `count` says how often each was seen, as in a histogram. Reads with one `address` are of
        one cell, which `design` needs to know.
        """
        zeros = np.zeros(np.shape(value))
        if count is None and address is None:
            return cls.from_moments(level, read_time, value, zeros)
        levels, times = _arguments.levels("levels", level).ravel().tolist(), map(str, read_time)
        columns = {"values": value, "sd": zeros, "counts": zeros + 1 if count is None else count}
        numbers = [_arguments.numeric(*column).ravel().tolist() for column in columns.items()]
        addresses = [None] * zeros.size if address is None else map(str, address)
        rows = (row for row in zip(levels, times, *numbers, addresses, strict=True))
        return cls._load("from_rows", tuple(rows))

    @classmethod
    def from_moments(
        cls, level: ArrayLike, read_time: Iterable[object], mean: ArrayLike, sd: ArrayLike
    ) -> dict[str, "MeasuredCells"]:
        """From four columns that describe Gaussians."""
        levels, times = _arguments.levels("levels", level).ravel().tolist(), map(str, read_time)
        moments = [_arguments.numeric("values", column).ravel().tolist() for column in (mean, sd)]
        # Unlike `tuple(zip(...))`, a generator heeds Ctrl-C.
        rows = (row for row in zip(levels, times, *moments, strict=True))
        return cls._load("from_moments", tuple(rows))

    @property
    def read_time(self) -> str:
        """The read time or condition, as the table names it."""
        return self._native.read_time()

    @property
    def q(self) -> int:
        """The number of levels."""
        return self._native.q()

    def with_targets(self, targets: ArrayLike) -> "MeasuredCells":
        """The same cells when only these levels are written, as the levels 0, 1, … in turn.

        >>> MeasuredCells.published("tlc_nand")["7d"].with_targets([0, 2, 5, 7]).q
        4
        """
        levels, cells = (
            _arguments.levels("targets", targets).tobytes(),
            type(self).__new__(type(self)),
        )
        cells._made_by = _with_targets, (self, tuple(levels)), {}
        cells._native = self._native.with_targets(levels)
        return cells

    def in_levels(self, value: SupportsFloat) -> float:
        """A value of the table as a sample of the channel, such as a voltage to clip at."""
        return self._native.in_levels(real("value", value))

    def __repr__(self) -> str:
        return f"<MeasuredCells of {self.q} levels at {self.read_time!r}>"

    def _call(self) -> Call:
        return self._made_by


class Channel(Value):
    """Gives gain * (cell + noise) + offset.

    `noise` is the deviation of a Gaussian in levels, or `MeasuredCells`, to which `added_sigma`
    adds read noise. A pair for `gain` or
    `offset` is a range, from which each word draws its own. `clip` then bounds the samples, and
    `adc_bits` turns that range into codes. Or `hard` gives only the nearest level.

    The share `stuck` of the cells reads as if another level had been written. `stuck_at` says
    which: "lowest", "highest", "ends" for either, or "any".

    >>> Channel(0.0, gain=2, offset=-1).transmit([[0, 3, 1]]).tolist()
    [[-1.0, 5.0, 1.0]]

    Before the noise, the cells pass through `stages` in order. Each is a name and its numbers, as a
    tuple or as the command's `--stage` takes it; `pearson channel --help` lists them all.

    >>> Channel(stages=[("neighbours", 0.5, 0), "clock:2,0"]).transmit([2, 0, 1]).tolist()
    [2.0, 2.0, 1.0, 1.0, 1.0, 1.0]
    """

    def __init__(
        self,
        noise: SupportsFloat | MeasuredCells = 0.0,
        *,
        gain: Interval = 1.0,
        offset: Interval = 0.0,
        clip: tuple[SupportsFloat, SupportsFloat] | None = None,
        adc_bits: SupportsIndex | None = None,
        stuck: SupportsFloat = 0.0,
        stuck_at: str = "ends",
        hard: bool = False,
        added_sigma: SupportsFloat = 0.0,
        stages: Iterable[Stage] = (),
    ) -> None:
        if hard and clip is not None:
            raise ValueError("hard reads cannot be clipped")
        if adc_bits is not None and clip is None:
            raise ValueError("adc_bits needs clip, which is the range of the ADC")
        self._noise = noise if isinstance(noise, MeasuredCells) else real("noise", noise)
        self._options = (
            _interval("gain", gain),
            _interval("offset", offset),
            None if clip is None else _interval("clip", clip),
            None if adc_bits is None else whole("adc_bits", adc_bits, bits=31),
            real("stuck", stuck),
            stuck_at,
            bool(hard),
            real("added_sigma", added_sigma),
            tuple(map(_stage, [stages] if isinstance(stages, str) else stages)),
        )
        source = self._noise._native if isinstance(self._noise, MeasuredCells) else self._noise
        self._native = _native.Channel(source, *self._options)

    @property
    def sigma(self) -> float:
        """The noise in levels. For measured cells, their deviation from equally spaced levels."""
        return self._native.sigma()

    def transmit(
        self,
        cells: ArrayLike,
        n: SupportsIndex | None = None,
        *,
        q: SupportsIndex | None = None,
        rng: Seed = None,
        dtype: DTypeLike = np.float32,
    ) -> NDArray[np.floating[Any]]:
        """Samples shaped like the cells, as float32 or float64.

        Each n cells share a gain and an offset; by default, all along the last axis do. `rng` is a
        seed or a NumPy generator. A seed gives the samples that `pearson channel` does. Stuck
        cells and hard reads need `q`, the number of levels, unless the cells are measured.

        Stages take all the cells as one run, and a clock gives that run's samples in one dimension.
        """
        levels = _arguments.levels("cells", cells)
        length = max(levels.shape[-1], 1) if n is None else whole("n", n, least=1, bits=62)
        if levels.ndim > 1 and levels.shape[-1] % length:
            raise ValueError(f"the last axis has {levels.shape[-1]} cells, no multiple of {length}")
        if np.dtype(dtype) not in (np.float32, np.float64):
            raise ValueError("dtype must be float32 or float64")
        count = None if q is None else whole("q", q)
        *_, stuck, _, hard, _, stages = self._options
        if q is None and isinstance(self._noise, MeasuredCells) and (stuck or hard):
            count = self._noise.q
        if stages:
            run = self._native.record(levels.reshape(-1), length, count, seed_of(rng))
            shape = levels.shape if self._native.samples_per_cell() == 1 else run.shape
            return np.asarray(run, dtype).reshape(shape)
        samples = np.empty(levels.shape, dtype)
        self._native.transmit(levels.reshape(-1), length, count, seed_of(rng), samples.reshape(-1))
        return samples

    def _call(self) -> Call:
        names = ("gain", "offset", "clip", "adc_bits", "stuck", "stuck_at", "hard", "added_sigma")
        options = zip((*names, "stages"), self._options, strict=True)
        given = {name: value for name, value in options if value and value != "ends"}
        return type(self), (self._noise,), given
