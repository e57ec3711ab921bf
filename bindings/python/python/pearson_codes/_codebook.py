from collections.abc import Iterator
from typing import SupportsIndex

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments, _native
from ._arguments import whole
from ._base import Call, Value


class Codebook(Value):
    """A set of words of n symbols below q, in lexicographic order. Its class methods build one.

    The limits are 2 <= q <= 256 and 2 <= n <= 65536.

    >>> book = Codebook.optimal(4, 4)
    >>> book.size, book.rank([0, 2, 3, 2]), book.unrank(5).tolist()
    (146, 35, [0, 0, 2, 1])
    """

    _family: str
    _shape: tuple[int, int]
    _references: bytes
    _native: _native.Codebook

    def __init__(self) -> None:
        raise TypeError("use Codebook.optimal(q, n), or t_constrained, pilots or balanced")

    @classmethod
    def _build(
        cls, family: str, q: SupportsIndex, n: SupportsIndex, references: bytes = b""
    ) -> "Codebook":
        book, (q, n) = cls.__new__(cls), (whole("q", q), whole("n", n))
        book._family, book._shape, book._references = family, (q, n), bytes(sorted(references))
        book._native = _native.Codebook(family, q, n, references)
        return book

    @classmethod
    def optimal(cls, q: SupportsIndex, n: SupportsIndex) -> "Codebook":
        """P(q,n): the words whose least symbol is 0 and whose greatest common divisor is 1."""
        return cls._build("optimal", q, n)

    @classmethod
    def t_constrained(cls, q: SupportsIndex, n: SupportsIndex, references: ArrayLike) -> "Codebook":
        """S(q,n)(references): the words in which each reference symbol appears."""
        return cls._build(
            "t_constrained", q, n, _arguments.levels("references", references).tobytes()
        )

    @classmethod
    def pilots(cls, q: SupportsIndex, n: SupportsIndex) -> "Codebook":
        """The words that begin with 0 and q - 1."""
        return cls._build("pilots", q, n)

    @classmethod
    def balanced(cls, q: SupportsIndex, n: SupportsIndex) -> "Codebook":
        """The largest set of words with one sum and one energy. Only short words have one."""
        return cls._build("balanced", q, n)

    @property
    def q(self) -> int:
        """The number of levels."""
        return self._shape[0]

    @property
    def n(self) -> int:
        """The number of symbols in a word."""
        return self._shape[1]

    @property
    def size(self) -> int:
        """The exact number of words."""
        return int.from_bytes(self._native.size(), "little")

    @property
    def bits_per_word(self) -> int:
        """The whole bits that one word carries."""
        return self._native.bits_per_word()

    @property
    def redundancy(self) -> float:
        """n - log_q(size), in symbols."""
        return self._native.redundancy()

    @property
    def is_pearson_code(self) -> bool:
        """Whether a detector can tell the words apart under any gain and offset."""
        return self._native.is_pearson_code()

    def rank(self, word: ArrayLike) -> int:
        """The position of one codeword, from 0."""
        symbols = _arguments.levels("word", word).tobytes()
        rank = self._native.rank(symbols)
        return int.from_bytes(rank, "little")

    def unrank(self, rank: SupportsIndex) -> NDArray[np.uint8]:
        """The codeword at a position."""
        number = whole("rank", rank, bits=8 * self.n + 1)
        digits = number.to_bytes(number.bit_length() // 8 + 1, "little")
        word = self._native.unrank(digits)
        return np.frombuffer(word, np.uint8).copy()

    def __contains__(self, word: ArrayLike) -> bool:
        try:
            return self._native.contains(_arguments.levels("word", word).tobytes())
        except ValueError:
            return False

    def __iter__(self) -> Iterator[NDArray[np.uint8]]:
        return map(self.unrank, range(self.size))

    def __str__(self) -> str:
        return self._native.name()

    def _call(self) -> Call:
        references = (tuple(self._references),) if self._references else ()
        return getattr(Codebook, self._family), self._shape + references, {}


class OnCodebook(Value):
    """Something that works on the words of one codebook."""

    def __init__(self, codebook: Codebook) -> None:
        self._codebook = _arguments.instance("codebook", codebook, Codebook)

    @property
    def codebook(self) -> Codebook:
        """The codebook."""
        return self._codebook

    def _call(self) -> Call:
        return type(self), (self.codebook,), {}
