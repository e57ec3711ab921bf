"""Files of pages, as `pearson encode` writes them and `pearson decode` reads them."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any, SupportsFloat, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments, _native
from ._arguments import Data, instance, real, whole
from ._base import record
from ._codebook import Codebook
from ._errors import Diagnosis, PageError
from ._memory import ChannelMemory, memory_of
from ._pages import PageCodec


@dataclass(frozen=True, kw_only=True)
class Damage:
    """Neighbouring pages, from `first` to `last`, with one fault.

    That is "uncorrectable", "blank", "unknown_format", "misplaced", "foreign", "after_end",
    "cut_short" or "missing". Later releases may add others.
    """

    first: int
    last: int
    fault: str
    message: str


@dataclass(frozen=True, kw_only=True)
class Found:
    """The parameters of a file that a search has found, and where it lies.

    `samples_per_cell` is an int if it is whole.
    """

    codebook: Codebook
    parity_percent: int
    skip: int
    invert: bool
    samples_per_cell: float


@dataclass(frozen=True, kw_only=True)
class StreamReport:
    """How the reading of a file went.

    Attributes:
        pages: the pages that were read.
        cells_corrected, noise, least_margin: over their `PageReport`s.
        damage: the pages that are not as they should be.
        missing_from: unless the last page was found, the page from which on all may be missing.
        gave_up: so many pages were bad that the rest was not looked at.
        unused_pages: sound pages of another file, which salvage has left out.
        found: what a search has found.
        diagnosis: what was seen of the first page that was blank or beyond correction.
        memory: that of the first page in which an adaptive read found any.
    """

    pages: int
    cells_corrected: int
    noise: float
    least_margin: float
    damage: tuple[Damage, ...]
    missing_from: int | None
    gave_up: bool
    unused_pages: int
    found: Found | None
    diagnosis: Diagnosis | None = None
    memory: ChannelMemory | None = None

    @property
    def is_whole(self) -> bool:
        """Whether the bytes are the whole file."""
        return not self.damage and self.missing_from is None


class StreamError(PageError):
    """A file of pages is not whole. `report` says what is wrong with it."""

    def __init__(self, report: StreamReport) -> None:
        problems = [run.message for run in report.damage[:5]]
        if report.pages == 0:
            problems = ["no page decodes: the parameters may differ from the writer's"]
        elif report.gave_up:
            problems.append("the rest was not looked at; `salvage` reads on")
        elif report.missing_from is not None:
            problems.append(f"it may be truncated, from page {report.missing_from} on")
        if report.diagnosis is not None:
            problems.append(f"in the first unreadable page, {report.diagnosis.message}")
        super().__init__("; ".join(problems), "damaged")
        self.report, self.diagnosis = report, report.diagnosis

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.report,)


def _given(codec: PageCodec | None) -> PageCodec:
    return PageCodec() if codec is None else instance("codec", codec, PageCodec)


def _rate(value: Any) -> float:
    name = "samples_per_cell"
    rate = real(name, whole(name, value) if isinstance(value, SupportsIndex) else value)
    if not 1 <= rate <= 1024:
        raise ValueError(f"samples per cell = {value} is outside the limits 1 to 1024")
    return rate


def encode_pages(data: Data, codec: PageCodec | None = None) -> NDArray[np.uint8]:
    """The cells of a file of any length. `cells.tofile("cells.u8")` is what the command writes.

    The codec's payload length must be 4096.
    """
    return _given(codec)._native.encode_pages(_arguments.data("data", data))


def decode_pages(
    samples: ArrayLike,
    codec: PageCodec | None = None,
    *,
    skip: SupportsIndex | None = None,
    invert: bool | None = None,
    samples_per_cell: SupportsFloat | SupportsIndex | None = None,
    search: bool = False,
    salvage: bool = False,
) -> tuple[bytes, StreamReport]:
    """The bytes of a file of pages, with either kind of parity, or else a `StreamError`.

    `skip`, `invert` and `samples_per_cell` say how the file lies in a capture, and `search` finds
    those that are not given, from `skip` on. Without a codec it also tries the usual ones. With any
    of these, what follows the file is ignored. The samples in a cell need not be whole, and from
    2.5 on, their clock may be 0.1% off. `salvage` gives what can be read, with zeros in the gaps:
    see the report's `is_whole`.

    >>> import numpy as np
    >>> capture = np.r_[np.zeros(5), -np.repeat(encode_pages(b"hello"), 3).astype(float)]
    >>> data, report = decode_pages(capture, search=True)
    >>> data, report.found.codebook.q, report.found.skip, report.found.samples_per_cell
    (b'hello', 8, 5, 3)
    """
    reader, flat = _given(codec), _arguments.samples(samples).flat
    with suppress(ValueError):  # With too little parity for LDPC, there is only one kind.
        options: dict[str, Any] = {**reader._call()[2], "ecc": "ldpc"}
        reader = PageCodec(reader.codebook, **options)
    stated = (
        None if skip is None else whole("skip", skip),
        None if invert is None else bool(invert),
        None if samples_per_cell is None else _rate(samples_per_cell),
    )
    native = None if search and codec is None else reader._native
    arguments = (flat, native, reader.parity_percent, stated, bool(search), bool(salvage))
    data, fields = _native.decode_pages(*arguments)
    fields["damage"] = tuple(record(Damage, run) for run in fields["damage"])
    fields["memory"] = memory_of(fields["memory"])
    if fields["diagnosis"]:
        fields["diagnosis"] = record(Diagnosis, fields["diagnosis"])
    if fields["found"]:
        shape, *others, rate = fields["found"]
        book = Codebook.optimal(*shape) if codec is None else codec.codebook
        fields["found"] = record(Found, (book, *others, int(rate) if rate.is_integer() else rate))
    report = StreamReport(**fields)
    if not (report.is_whole or salvage and report.pages):
        raise StreamError(report)
    return data, report
