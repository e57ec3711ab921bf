from collections.abc import Iterable, Mapping
from dataclasses import astuple, dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, SupportsFloat, SupportsIndex, TypeVar

from . import _native, _own
from ._arguments import instance, real, whole
from ._base import record
from ._channel import Channel, Seed, seed_of
from ._codebook import Codebook
from ._own import Function
from ._pages import PageCodec

if TYPE_CHECKING:
    from typing_extensions import Self

C = TypeVar("C", bound="_Counts")


@dataclass(frozen=True)
class Rate:
    """An error rate and its 95% interval."""

    estimate: float
    low: float
    high: float


@dataclass(frozen=True, kw_only=True)
class _Counts:
    def __add__(self, other: "Self") -> "Self":
        if type(other) is not type(self):
            return NotImplemented
        return record(type(self), map(sum, zip(astuple(self), astuple(other), strict=True)))

    def __radd__(self, other: int) -> "Self":
        """Lets `sum` start from 0."""
        return self if other == 0 else NotImplemented

    def _values(self) -> list[int]:
        counts = (getattr(self, each.name) for each in fields(self) if each.compare)
        return [whole("a count", count, bits=64) for count in counts]


@dataclass(frozen=True, kw_only=True)
class WordCounts(_Counts):
    """What one detector got wrong. Counts from different seeds add.

    The squares are sums over the words, for the intervals.
    """

    words: int = 0
    word_errors: int = 0
    symbols: int = 0
    symbol_errors: int = 0
    symbol_error_squares: int = 0
    bits: int = 0
    bit_errors: int = 0
    bit_error_squares: int = 0

    @property
    def word_error_rate(self) -> Rate:
        """Of words with any wrong symbol."""
        return Rate(*_native.word_rates(self._values())[0])

    @property
    def symbol_error_rate(self) -> Rate:
        """Its interval allows for errors that cluster within words."""
        return Rate(*_native.word_rates(self._values())[1])

    @property
    def bit_error_rate(self) -> Rate:
        """Of the user's bits."""
        return Rate(*_native.word_rates(self._values())[2])


@dataclass(frozen=True, kw_only=True)
class PageCounts(_Counts):
    """The fate of pages. Those accepted with wrong bytes are not among the lost. Counts add."""

    pages: int = 0
    pages_lost: int = 0
    wrong_accepted: int = 0
    cells_corrected: int = 0
    thresholds: int = 0
    sensings: int = 0
    most_thresholds: int = 0
    bits_per_cell: float = field(default=0.0, compare=False)

    def __add__(self, other: "Self") -> "Self":
        if type(other) is not type(self):
            return NotImplemented
        most = max(self.most_thresholds, other.most_thresholds)
        bits = self.bits_per_cell or other.bits_per_cell
        return replace(super().__add__(other), most_thresholds=most, bits_per_cell=bits)

    @property
    def mean_thresholds(self) -> float:
        """For a page that was read by thresholds. `most_thresholds` is the worst."""
        return self.thresholds / max(self.pages, 1)

    @property
    def loss_rate(self) -> Rate:
        """The share of pages lost."""
        return Rate(*_native.page_rate(*self._values()[:2]))


def _stopping(
    name: str, trials: Any, errors: Any, time: Any, seconds: Any, threads: Any
) -> tuple[int | None, int | None, float | None, int]:
    if time is not None and seconds is not None:
        raise TypeError("seconds is another name for time: give only one")
    time = seconds if time is None else time
    if trials is None and errors is None and time is None:
        raise ValueError(f"say when to stop, with {name}, errors or time")
    return (
        None if trials is None else whole(name, trials),
        None if errors is None else whole("errors", errors),
        None if time is None else real("time", time),
        0 if threads is None else whole("threads", threads, least=1),
    )


def _named(detectors: Any) -> tuple[list[str], dict[str, Function]]:
    """The library's detectors, and the user's."""
    if isinstance(detectors, Mapping):
        pairs = list(detectors.items())
    else:
        each = [detectors] if isinstance(detectors, str) or callable(detectors) else detectors
        pairs = [(getattr(one, "__name__", type(one).__name__), one) for one in each]
    names = [one for _, one in pairs if not callable(one)]
    functions = {name: one for name, one in pairs if callable(one) and name not in names}
    if not pairs:
        raise ValueError("name at least one detector")
    if len(names) + len(functions) < len(pairs):
        raise ValueError("two detectors have one name: give them in a dict")
    return names, functions


def simulate_words(
    codebook: Codebook | tuple[SupportsIndex, SupportsIndex],
    channel: Channel | Function,
    detectors: str | Function | Iterable[str | Function] | Mapping[str, Function] = "pearson",
    *,
    words: SupportsIndex | None = None,
    errors: SupportsIndex | None = None,
    time: SupportsFloat | None = None,
    block: SupportsIndex | None = None,
    rng: Seed = None,
    threads: SupportsIndex | None = None,
    seconds: SupportsFloat | None = None,
) -> dict[str, WordCounts]:
    """Sends uniformly drawn words through a channel, and counts each detector's errors on them.

    A pair (q, n) stands for all words, uncoded. The detectors are "pearson", "learned", "adaptive",
    "threshold", "calibrated", "recalibrated", "genie", "pilots", "min-max" and "k-means". The two
    that learn take `block` words at a time.

    It stops at so many `words`, when every detector has so many `errors`, or after a `time` in
    seconds, which may also be given as `seconds`. Unless it is the time, a seed gives the counts
    of `pearson simulate`, on any number of threads.

    The channel may be a function from cells to samples, and a detector one from samples to levels.
    Each gets an array with a word in each row, and a seeded generator if it has a parameter `rng`.
    A page that is no whole number of words comes as one flat array.
    A detector goes by its function's name, or by its key in a dict. All then runs on this thread.

    >>> channel = Channel(0.1, gain=(0.8, 1.2))
    >>> counts = simulate_words(Codebook.optimal(8, 64), channel, ["pearson", "threshold"], words=1000, rng=1)
    >>> counts["pearson"].word_errors < 5, counts["threshold"].word_error_rate.low > 0.5
    (True, True)
    """
    names, functions = _named(detectors)
    scheme: _native.Codebook | tuple[int, int]
    if isinstance(codebook, tuple):
        q, n = codebook
        scheme = q, n = whole("q", q), whole("n", n)
    else:
        scheme, q, n = instance("codebook", codebook, Codebook)._native, codebook.q, codebook.n
    seed = seed_of(rng)
    model, transmit = _own.channel(channel, n, seed)
    if transmit and (told := {"genie", "calibrated", "recalibrated"}.intersection(names)):
        raise ValueError(
            f"the detector {min(told)!r} must know the channel, so that cannot be a function"
        )
    counts = _native.simulate_words(
        scheme,
        model._native,
        names,
        None if block is None else whole("block", block),
        (seed, _stopping("words", words, errors, time, seconds, threads)),
        (transmit, [_own.word_detector(each, q, n, seed) for each in functions.values()]),
    )
    pairs = zip([*names, *functions], counts, strict=True)
    return {name: record(WordCounts, values) for name, values in pairs}


def simulate_pages(
    codec: PageCodec,
    channel: Channel | Function,
    *,
    pages: SupportsIndex | None = None,
    errors: SupportsIndex | None = None,
    time: SupportsFloat | None = None,
    rng: Seed = None,
    threads: SupportsIndex | None = None,
    seconds: SupportsFloat | None = None,
    thresholds: SupportsIndex | None = None,
    at_once: SupportsIndex = 1,
    read_noise: SupportsFloat | None = None,
    hints: bool = True,
    references: SupportsIndex | None = None,
    detector: Function | None = None,
) -> PageCounts:
    """Writes pages of random bytes, and reads them through a channel. It stops as `simulate_words`.

    With `thresholds`, a `ThresholdReader` reads them on a chip that has so many steps of threshold,
    and applies `at_once` in a sensing. Each comparison has `read_noise`, in levels: by default 0.15
    of a level's deviation. Without `hints`, it knows nothing of the page before.

    With `references` and a codec of `Codebook.pilots`, pages have no Pearson code. They have plain
    cells in place of its words, and so many reference cells of each level to learn the levels from.

    The channel may be a function, as in `simulate_words`. So may a `detector`, which turns a page's
    samples into new ones, or into log-likelihoods with a last axis of q.

    >>> sum(simulate_pages(PageCodec(), Channel(0.15), pages=10, rng=seed) for seed in (1, 2)).pages
    20
    """
    noise = None if read_noise is None else real("read_noise", read_noise)
    chip = whole("at_once", at_once), noise, bool(hints)
    if thresholds is None and chip != (1, None, True):
        raise ValueError("at_once, read_noise and hints need thresholds, such as 512")
    if (detector is not None) + (thresholds is not None) + (references is not None) > 1:
        raise ValueError("give only one of detector, thresholds and references")
    book, seed = instance("codec", codec, PageCodec).codebook, seed_of(rng)
    model, transmit = _own.channel(channel, book.n - (0 if references is None else 2) or 1, seed)
    if transmit and thresholds is not None:
        raise ValueError(
            "the chip's thresholds are fitted to the channel, so that cannot be a function"
        )
    counts, bits = _native.simulate_pages(
        codec._native,
        model._native,
        (seed, _stopping("pages", pages, errors, time, seconds, threads)),
        (
            transmit,
            [] if detector is None else [_own.page_detector(detector, book.q, book.n, seed)],
        ),
        None if thresholds is None else (whole("thresholds", thresholds), *chip),
        None if references is None else whole("references", references),
    )
    return record(PageCounts, (*counts, bits))
