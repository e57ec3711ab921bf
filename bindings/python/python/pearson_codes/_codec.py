from typing import SupportsIndex

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments, _native
from ._arguments import Data, whole
from ._base import Call
from ._codebook import Codebook, OnCodebook


class _Stream(OnCodebook):
    def __init__(
        self,
        q: SupportsIndex | Codebook,
        n: SupportsIndex | None,
        scrambling: bool,
        group: SupportsIndex,
    ) -> None:
        if isinstance(q, Codebook) and n is None:
            super().__init__(q)
        elif isinstance(q, Codebook) or n is None:
            raise TypeError("give either q and n, or a Codebook")
        else:
            super().__init__(Codebook.optimal(q, n))
        self._options = bool(scrambling), whole("group", group)

    def _call(self) -> Call:
        scrambling, group = self._options
        return type(self), (self.codebook,), {"scrambling": scrambling, "group": group}


class Encoder(_Stream):
    """Turns bytes or bits into the cells of P(q,n), or of any Pearson codebook.

    There is no error correction: `PageCodec` has that. `group` words at a time carry one number,
    which wastes less of a bit in short words.

    >>> Encoder(8, 64).encode(b"hello").shape
    (64,)
    >>> Encoder(Codebook.pilots(4, 4), scrambling=False).encode_bits([1, 1, 0]).tolist()
    [0, 3, 3, 1]
    """

    def __init__(
        self,
        q: SupportsIndex | Codebook,
        n: SupportsIndex | None = None,
        *,
        scrambling: bool = True,
        group: SupportsIndex = 1,
    ) -> None:
        super().__init__(q, n, scrambling, group)
        self._native = _native.Encoder(self.codebook._native, *self._options)

    def encode(self, data: Data) -> NDArray[np.uint8]:
        """The cells for the bytes of any buffer, with their words end to end."""
        packed = _arguments.data("data", data)
        return self._encode(packed, 8 * packed.size)

    def encode_bits(self, bits: ArrayLike) -> NDArray[np.uint8]:
        """The cells for any number of zeros and ones."""
        checked = _arguments.levels("bits", bits, top=1)
        return self._encode(np.packbits(checked), checked.size)

    def _encode(self, packed: NDArray[np.uint8], bits: int) -> NDArray[np.uint8]:
        cells = np.empty(self._native.encoded_len(bits), np.uint8)
        self._native.encode(packed, bits, cells)
        return cells


class Decoder(_Stream):
    """Turns samples back into what an `Encoder` with the same arguments was given.

    A misread word gives wrong bits or a ValueError.

    >>> Decoder(4, 16).decode_bits(3.0 * Encoder(4, 16).encode_bits([1, 0, 1]) - 7).tolist()
    [1, 0, 1]
    """

    def __init__(
        self,
        q: SupportsIndex | Codebook,
        n: SupportsIndex | None = None,
        *,
        scrambling: bool = True,
        group: SupportsIndex = 1,
    ) -> None:
        super().__init__(q, n, scrambling, group)
        self._native = _native.Decoder(self.codebook._native, *self._options)

    def decode(self, samples: ArrayLike) -> bytes:
        """The bytes."""
        packed, length = self._decode(samples, whole_bytes=True)
        return packed[:length].tobytes()

    def decode_bits(self, samples: ArrayLike) -> NDArray[np.uint8]:
        """The bits, as zeros and ones."""
        packed, length = self._decode(samples, whole_bytes=False)
        return np.unpackbits(packed, count=length)

    def _decode(self, samples: ArrayLike, whole_bytes: bool) -> tuple[NDArray[np.uint8], int]:
        given = _arguments.samples(samples)
        given.word_shape(self.codebook.n)
        packed = np.empty(self._native.max_decoded_len(given.flat.size) // 8 + 1, np.uint8)
        return packed, self._native.decode(given.flat, packed, whole_bytes)
