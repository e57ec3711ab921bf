import operator
from collections.abc import Callable
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments, _native
from ._arguments import Data, instance, whole
from ._pages import PageCodec, PageReport, report_of

Sense = Callable[[NDArray[np.int64]], ArrayLike]


def _threshold(name: str, value: SupportsIndex) -> int:
    number = operator.index(value)
    if not -(2**31) <= number < 2**31:
        raise ValueError(f"{name} = {number} does not fit 32 bits")
    return number


class ThresholdReader:
    """Reads pages from a chip that only compares its cells with thresholds, as NAND flash does.

    The thresholds are the integers from `low` to `high`. One sensing may apply `at_once` of them,
    and one page may take `cap`. The reader chooses them itself, and starts from the levels of the
    last page that it read: its `hint`.

    >>> codec = PageCodec(ecc="ldpc")
    >>> volts = 43.0 * codec.write(7, bytes(4096)) + 70
    >>> def sense(thresholds):
    ...     return (volts[:, None] > thresholds).sum(axis=1)
    >>> reader = ThresholdReader(codec, 0, 511)
    >>> reader.read(7, sense)[0] == bytes(4096), reader.read(7, sense)[1].thresholds
    (True, 7)
    """

    def __init__(
        self,
        codec: PageCodec,
        low: SupportsIndex,
        high: SupportsIndex,
        at_once: SupportsIndex = 1,
        *,
        cap: SupportsIndex | None = None,
    ) -> None:
        self._codec = instance("codec", codec, PageCodec)
        ends = _threshold("low", low), _threshold("high", high)
        limits = whole("at_once", at_once), None if cap is None else whole("cap", cap)
        self._options = (*ends, *limits)
        self._native = _native.ThresholdReader(self._codec._native, *self._options)
        self._hint = b""

    @property
    def codec(self) -> PageCodec:
        """The codec whose pages it reads."""
        return self._codec

    @property
    def hint(self) -> bytes:
        """What it remembers of the levels. Save and restore it, for each block say.

        Any bytes will do, since a hint changes only what a read costs. With None it forgets.
        """
        return self._hint

    @hint.setter
    def hint(self, hint: Data | None) -> None:
        self._hint = b"" if hint is None else _arguments.data("hint", hint).tobytes()

    def read(self, address: SupportsIndex, sense: Sense) -> tuple[bytes, PageReport]:
        """As `PageCodec.read`. What `sense` raises comes back as it is.

        `sense` is given an array of ascending thresholds, and returns for each cell how many of
        them it exceeds.
        """
        return self._read(whole("address", address, bits=64), sense)[1:]

    def read_any(self, sense: Sense) -> tuple[int, bytes, PageReport]:
        """As `read`, whatever address the page was written for. That address comes first."""
        return self._read(None, sense)

    def _read(self, address: int | None, sense: Sense) -> tuple[int, bytes, PageReport]:
        def checked(thresholds: list[int]) -> NDArray[np.uint8]:
            return self._answers(sense(np.array(thresholds, np.int64)), len(thresholds))

        found, payload, report, self._hint = self._native.read(address, checked, self._hint)
        return found, payload, report_of(report)

    def _answers(self, given: ArrayLike, thresholds: int) -> NDArray[np.uint8]:
        answers, cells = np.asarray(given).ravel(), self._codec.cells_per_page
        if answers.dtype.kind not in "biuf":
            raise TypeError(f"sense must return a count for each cell, not {type(given).__name__}")
        if len(answers) != cells:
            raise ValueError(f"sense gave {len(answers)} answers, but a page has {cells} cells")
        is_count = (answers >= 0) & (answers <= thresholds)
        if answers.dtype.kind == "f":
            is_count &= answers == np.floor(answers)
        if not is_count.all():
            cell = int(np.argmin(is_count))
            raise ValueError(
                f"the answer for cell {cell} is {answers[cell]}, "
                f"but it must count from 0 to {thresholds} thresholds"
            )
        return answers.astype(np.uint8)

    def __repr__(self) -> str:
        low, high, at_once, cap = self._options
        return f"ThresholdReader({self._codec!r}, {low}, {high}, {at_once=}, {cap=})"

    def __getstate__(self) -> tuple[Any, ...]:
        return self._codec, self._options, self._hint

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._codec, self._options, self._hint = state
        self._native = _native.ThresholdReader(self._codec._native, *self._options)
