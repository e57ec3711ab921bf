from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import SupportsFloat, SupportsIndex

from . import _native
from ._arguments import instance, real, whole
from ._base import record
from ._channel import MeasuredCells, Seed, seed_of
from ._codebook import Codebook
from ._pages import PageCodec


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A way to write the cells.

    Attributes:
        codec: for the pages.
        q: the number of levels.
        targets: the table's level for each of them.
        parity_percent: the parity words for each 100 data words.
        bits_per_cell: the payload's bits over the page's cells.
        capacity: the most that any code could carry on these targets, at the worst read time.
        standard_error: that of the capacity, from the differences between addresses, or None.
        pages: those that were read at each time, of which none was lost.
    """

    codec: PageCodec
    q: int
    targets: tuple[int, ...]
    parity_percent: int
    bits_per_cell: float
    capacity: float
    standard_error: float | None
    pages: int


@dataclass(frozen=True, kw_only=True)
class Design(Plan):
    """The plan with the most bits a cell.

    Attributes:
        equally_spaced: the best plan whose targets are so, or None if no such reads.
        is_confirmed_on_other_cells: whether its pages were read at addresses that it was not chosen on.
        caveats: sentences that say why the figures may be too good.
    """

    equally_spaced: Plan | None
    is_confirmed_on_other_cells: bool
    caveats: tuple[str, ...]


def design(
    cells: MeasuredCells | Iterable[MeasuredCells] | Mapping[str, MeasuredCells],
    *,
    loss: SupportsFloat = 1e-3,
    q: SupportsIndex | None = None,
    n: SupportsIndex = 64,
    payload_len: SupportsIndex = 4096,
    ecc: str = "ldpc",
    rng: Seed = 0,
    threads: SupportsIndex | None = None,
) -> Design:
    """Chooses the levels, their targets and the parity that give measured cells the most bits.

    `cells` is one read time of a table, or several, at each of which at most the share `loss` of
    the pages may be lost. A seed gives the design that `pearson design` does.

    >>> found = design(MeasuredCells.published("tlc_nand")["365d"], loss=0.05)
    >>> found.q, found.bits_per_cell > 2.8
    (8, True)
    """
    given = cells.values() if isinstance(cells, Mapping) else cells
    times = [given] if isinstance(given, MeasuredCells) else given
    length, payload = whole("n", n), whole("payload_len", payload_len)
    best, equal, is_confirmed, caveats = _native.design(
        [instance("cells", time, MeasuredCells)._native for time in times],
        real("loss", loss),
        (None if q is None else whole("q", q), length, payload, ecc),
        seed_of(rng),
        0 if threads is None else whole("threads", threads, least=1),
    )

    def plan(targets: bytes, parity: int, *figures: float | None) -> Plan:
        book = Codebook.optimal(len(targets), length)
        codec = PageCodec(book, payload_len=payload, parity_percent=parity, ecc=ecc)
        return record(Plan, (codec, len(targets), tuple(targets), parity, *figures))

    chosen = plan(*best)
    values = [getattr(chosen, field.name) for field in fields(Plan)]
    return record(Design, (*values, equal and plan(*equal), is_confirmed, tuple(caveats)))
