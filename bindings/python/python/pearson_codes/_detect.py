from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments, _native
from ._arguments import Samples
from ._base import Call
from ._codebook import Codebook, OnCodebook
from ._memory import ChannelMemory, memory_of

_SCATTERED = np.arange(256, dtype=np.int64) * 2654435761


def _glimpse(samples: NDArray[Any]) -> bytes:
    return samples[_SCATTERED % samples.size].tobytes() if samples.size else b""


class Detection:
    """Detected words, and for each the channel gain * (word + noise) + offset that fits it best.

    `word` is shaped like the samples. The other fields have an entry for each word. They take longer
    than detection, so they are computed when first asked for: leave the samples unchanged until then.
    Only `Detector.detect` makes one.
    """

    def __init__(self, word: NDArray[np.uint8], samples: Samples, n: int) -> None:
        self.word = word
        self._n, self._glimpse = n, _glimpse(samples.flat)
        self._source: Samples | NDArray[np.float64] = samples

    def _fits(self) -> NDArray[np.float64]:
        samples = self._source
        if not isinstance(samples, Samples):
            return samples
        if _glimpse(samples.flat) != self._glimpse:
            raise ValueError("the samples have changed since they were detected")
        fits, cells = np.empty((*samples.word_shape(self._n), 4)), self.word.reshape(-1)
        _native.fit(samples.flat, cells, self._n, fits.reshape(-1))
        fits[..., 2] += samples.shift
        self._source = fits
        return fits

    @property
    def distance(self) -> NDArray[np.float64]:
        """The Pearson distance, 1 - rho."""
        return self._fits()[..., 0]

    @property
    def gain(self) -> NDArray[np.float64]:
        """In the samples' units per level."""
        return self._fits()[..., 1]

    @property
    def offset(self) -> NDArray[np.float64]:
        """The sample that level 0 gives."""
        return self._fits()[..., 2]

    @property
    def noise(self) -> NDArray[np.float64]:
        """The noise's estimated standard deviation, in levels."""
        return self._fits()[..., 3]

    def __repr__(self) -> str:
        return f"Detection(word={self.word!r})"

    def __getstate__(self) -> dict[str, Any]:
        self._fits()
        return self.__dict__


class Detector(OnCodebook):
    """Exact minimum Pearson distance detection, for equally spaced levels.

    >>> found = Detector(Codebook.optimal(4, 4)).detect([[10, 16, 12, 14], [5, 3, 3, 9]])
    >>> found.word.tolist(), found.gain.round(6).tolist()
    ([[0, 3, 1, 2], [1, 0, 0, 3]], [2.0, 2.0])
    """

    def __init__(self, codebook: Codebook) -> None:
        super().__init__(codebook)
        self._native = _native.Detector(codebook._native)

    def detect(self, samples: ArrayLike) -> Detection:
        """The nearest codewords. A flat word, NaN or infinity is a ValueError that names its word."""
        given, book = _arguments.samples(samples), self.codebook
        given.word_shape(book.n)
        cells = np.empty(given.flat.size, np.uint8)
        self._native.detect(given.flat, cells)
        return Detection(cells.reshape(given.shape), given, book.n)


@dataclass(frozen=True, eq=False, kw_only=True)
class SoftReading:
    """What `SoftDetector.read` found.

    A cell of level x reads as gain * (place[x] + noise) + offset, where the noise has the deviation
    width[x]. Places run from 0 to q - 1.

    Attributes:
        symbols: each cell's likeliest level, shaped like the samples.
        bit_llrs: ln(P(0)/P(1)) of each bit of the level's Gray code, most significant first, along
            one more axis. It is 0 where nothing is known.
        level_log_likelihoods: if asked for, ln p(sample | level) less the greatest, likewise.
        place, width, tail: for each level. `tail` is the share of its cells in a heavy tail.
        gain, offset, erased: for each word. An erased word is flat, or fits no gain and offset.
        memory: what an adaptive read took out of the samples, if anything.
    """

    symbols: NDArray[np.uint8] = field(repr=False)
    bit_llrs: NDArray[np.float32] = field(repr=False)
    level_log_likelihoods: NDArray[np.float32] | None = field(repr=False)
    place: NDArray[np.float64]
    width: NDArray[np.float64]
    tail: NDArray[np.float64]
    gain: NDArray[np.float64]
    offset: NDArray[np.float64]
    erased: NDArray[np.bool_]
    memory: ChannelMemory | None = None

    def __repr__(self) -> str:
        place, width = self.place.round(3).tolist(), self.width.round(3).tolist()
        words = f"{self.erased.size} words, {self.erased.sum()} erased"
        return f"<SoftReading of {words}: {place=}, {width=}>"


class SoftDetector(OnCodebook):
    """Reads levels of any spacing and width, which it learns from the samples of each call.

    The data must be scrambled, as encoders and pages leave it. A page's worth is enough.

    >>> from pearson_codes import Encoder
    >>> cells = Encoder(4, 64).encode(bytes(1000))
    >>> reading = SoftDetector(Codebook.optimal(4, 64)).read(np.array([-90, 60, 90, 210])[cells])
    >>> reading.place.round(1).tolist(), reading.bit_llrs.shape
    ([0.0, 1.5, 1.8, 3.0], (4032, 2))

    An `adaptive` detector first takes out what cells owe to their neighbours, to columns, or to a
    gain and an offset that wander. It needs words of at least 8 cells, in the order that they lie.

    >>> samples = cells + 0.4 * np.roll(cells, 1)
    >>> reading = SoftDetector(Codebook.optimal(4, 64), adaptive=True).read(samples)
    >>> bool((reading.symbols == cells)[1:].all()), round(reading.memory.before, 1)
    (True, 0.4)
    """

    def __init__(self, codebook: Codebook, *, adaptive: bool = False) -> None:
        super().__init__(codebook)
        self._adaptive = bool(adaptive)
        self._native = _native.SoftDetector(codebook._native, self._adaptive)

    def _call(self) -> Call:
        return type(self), (self.codebook,), {"adaptive": True} if self._adaptive else {}

    @property
    def llrs_per_cell(self) -> int:
        """The ratios of a cell: the bits in a level's Gray code."""
        return self._native.llrs_per_cell()

    def read(self, samples: ArrayLike, *, level_log_likelihoods: bool = False) -> SoftReading:
        """Learns from all the samples, and reads them. NaN costs its cell, and a flat word itself."""
        given, q, n = _arguments.samples(samples), self.codebook.q, self.codebook.n
        word_shape, symbols = given.word_shape(n), np.empty(given.shape, np.uint8)
        llrs = np.empty((*given.shape, self.llrs_per_cell), np.float32)
        likelihoods = np.empty((*given.shape, q if level_log_likelihoods else 0), np.float32)
        learned = np.zeros((q + symbols.size // n, 3))
        results = [array.reshape(-1) for array in (symbols, llrs, likelihoods, learned)]
        memory = self._native.read(given.flat, *results)
        levels, words = learned[:q], learned[q:].reshape(*word_shape, 3)
        return SoftReading(
            symbols=symbols,
            bit_llrs=llrs,
            level_log_likelihoods=likelihoods if level_log_likelihoods else None,
            place=levels[:, 0],
            width=levels[:, 1],
            tail=levels[:, 2],
            gain=words[..., 0],
            offset=words[..., 1] + given.shift,
            erased=words[..., 2] > 0,
            memory=memory_of(memory),
        )
