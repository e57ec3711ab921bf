from dataclasses import dataclass
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments, _native
from ._arguments import Data, whole
from ._base import Call, record
from ._codebook import Codebook, OnCodebook
from ._memory import ChannelMemory, memory_of

_USUAL_PARITY = 12


@dataclass(frozen=True, kw_only=True)
class PageReport:
    """How a successful read went.

    Attributes:
        cells_corrected: cells whose symbol the parity changed.
        words_erased: words that were flat, not finite or badly fitting.
        noise: the noise's estimated standard deviation, in levels.
        margin: the share of correcting power left: 1 if nothing was wrong, 0 at the brink.
        read_by: "guess", "exact", "learned", "adaptive" or "likelihoods".
        ecc: the scheme that the page was written with.
        thresholds: those that a `ThresholdReader` applied.
        sensings: the calls of its `sense`.
        memory: what an "adaptive" read took out of the samples, if anything.
    """

    cells_corrected: int
    words_erased: int
    noise: float
    margin: float
    read_by: str
    ecc: str
    thresholds: int = 0
    sensings: int = 0
    memory: ChannelMemory | None = None


def report_of(fields: tuple[Any, ...]) -> PageReport:
    return record(PageReport, (*fields[:-1], memory_of(fields[-1])))


class PageCodec(OnCodebook):
    """Turns a payload of fixed size into cells, and their samples into that payload or an error.

    The codebook is P(8,64) by default. `payload_len` is from 512 to 65536 bytes, and
    `parity_percent` from 0 to 100, by default 12. "ldpc" stands far more noise than "rs" in the
    same cells, and reads the pages of both.
    `effort` bounds the work of one read: "quick", "bounded" or "full".

    `cells_per_page` takes the place of `parity_percent`: pages then have exactly so many cells,
    with the most parity that fits.

    >>> codec = PageCodec(Codebook.optimal(8, 64), payload_len=512, ecc="ldpc")
    >>> samples = 0.8 * codec.write(7, bytes(512)) + 3
    >>> samples[64:128] = 0  # a scratch
    >>> payload, report = codec.read(7, samples)
    >>> payload == bytes(512), report.words_erased
    (True, 1)
    """

    def __init__(
        self,
        codebook: Codebook | None = None,
        *,
        payload_len: SupportsIndex = 4096,
        parity_percent: SupportsIndex | None = None,
        ecc: str = "rs",
        effort: str = "full",
        cells_per_page: SupportsIndex | None = None,
    ) -> None:
        super().__init__(Codebook.optimal(8, 64) if codebook is None else codebook)
        parity = _USUAL_PARITY if parity_percent is None else parity_percent
        lengths = whole("payload_len", payload_len), whole("parity_percent", parity)
        cells = None if cells_per_page is None else whole("cells_per_page", cells_per_page)
        if cells is not None and parity_percent is not None:
            raise ValueError("give parity_percent or cells_per_page, not both")
        self._options = (*lengths, ecc, effort, cells)
        self._native = _native.PageCodec(self.codebook._native, *self._options)

    @property
    def payload_len(self) -> int:
        """The bytes in a page."""
        return self._options[0]

    @property
    def parity_percent(self) -> int:
        """Parity words for each 100 data words."""
        return self._native.parity_percent()

    @property
    def ecc(self) -> str:
        """The scheme that it writes. Without parity the schemes do not differ, and this is "rs"."""
        return self._native.ecc()

    @property
    def effort(self) -> str:
        """How hard a read tries."""
        return self._options[3]

    @property
    def cells_per_page(self) -> int:
        """The cells in a page: a whole number of words, unless another was given."""
        return self._native.cells_per_page()

    @property
    def corrects_errors(self) -> bool:
        """Whether the parity is enough to correct a wrong cell."""
        return self._native.corrects_errors()

    def write(self, address: SupportsIndex, payload: Data) -> NDArray[np.uint8]:
        """The cells of the page that is to be stored at an address."""
        place, packed = whole("address", address, bits=64), _arguments.data("payload", payload)
        return self._native.write(place, packed)

    def read(self, address: SupportsIndex, samples: ArrayLike) -> tuple[bytes, PageReport]:
        """The payload that was written for the address, or else a `PageError` that says why not."""
        place = whole("address", address, bits=64)
        return self._read(place, self._samples(samples), are_likelihoods=False)[1:]

    def read_any(self, samples: ArrayLike) -> tuple[int, bytes, PageReport]:
        """As `read`, whatever address the page was written for. That address comes first.

        >>> codec = PageCodec(payload_len=512, cells_per_page=2000)
        >>> codec.read_any(codec.write(7, bytes(512)))[0], codec.parity_percent
        (7, 34)
        """
        return self._read(None, self._samples(samples), are_likelihoods=False)

    def read_likelihoods(
        self, address: SupportsIndex, log_likelihoods: ArrayLike
    ) -> tuple[bytes, PageReport]:
        """As `read`, from your own model of the cells.

        Give a row for each cell, with the natural logarithm of each of the q levels' likelihood, up
        to a constant of that row's. A NaN marks a cell of which nothing is known.

        >>> codec = PageCodec(payload_len=512, ecc="ldpc")
        >>> rows = -0.5 * ((codec.write(7, bytes(512))[:, None] - np.arange(8)) / 0.2) ** 2
        >>> rows[100] = np.nan  # a cell that is known to be bad
        >>> codec.read_likelihoods(7, rows)[0] == bytes(512)
        True
        """
        given, q = _arguments.numeric("log_likelihoods", log_likelihoods), self.codebook.q
        if given.ndim > 1 and given.shape[-1] != q:
            raise ValueError(f"the last axis has {given.shape[-1]} likelihoods, not q = {q}")
        place = whole("address", address, bits=64)
        return self._read(place, _arguments.samples(given).flat, are_likelihoods=True)[1:]

    def _samples(self, samples: ArrayLike) -> NDArray[Any]:
        given = _arguments.samples(samples)
        if self.cells_per_page % self.codebook.n == 0:
            given.word_shape(self.codebook.n)
        return given.flat

    def _read(
        self, address: int | None, values: NDArray[Any], *, are_likelihoods: bool
    ) -> tuple[int, bytes, PageReport]:
        found, payload, report = self._native.read(address, values, are_likelihoods)
        return found, payload, report_of(report)

    def _call(self) -> Call:
        names = ("payload_len", "parity_percent", "ecc", "effort", "cells_per_page")
        given = dict(zip(names, self._options, strict=True))
        del given["cells_per_page" if given["cells_per_page"] is None else "parity_percent"]
        return type(self), (self.codebook,), given
