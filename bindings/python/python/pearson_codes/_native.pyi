from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "Channel",
    "Codebook",
    "Decoder",
    "Detector",
    "Encoder",
    "MeasuredCells",
    "PageCodec",
    "SoftDetector",
    "ThresholdReader",
    "decode_pages",
    "design",
    "fit",
    "page_rate",
    "simulate_pages",
    "simulate_words",
    "word_rates",
]

_Array: TypeAlias = NDArray[Any]
_Bytes: TypeAlias = NDArray[np.uint8]
_Range: TypeAlias = tuple[float, float]
_Memory: TypeAlias = tuple[float, float, float, int, float, float, float, str] | None
_Report: TypeAlias = tuple[int, int, float, float, str, str, int, int, _Memory]
_Stopping: TypeAlias = tuple[int | None, int | None, float | None, int]
_Function: TypeAlias = Callable[[_Array], _Array]
_Functions: TypeAlias = tuple[_Function | None, Sequence[_Function]]
_Plan: TypeAlias = tuple[bytes, int, float, float, float | None, int]

@final
class Codebook:
    def __new__(cls, family: str, q: int, n: int, references: bytes) -> Codebook: ...
    def name(self) -> str: ...
    def size(self) -> bytes: ...
    def bits_per_word(self) -> int: ...
    def redundancy(self) -> float: ...
    def is_pearson_code(self) -> bool: ...
    def contains(self, word: bytes) -> bool: ...
    def rank(self, word: bytes) -> bytes: ...
    def unrank(self, rank: bytes) -> bytes: ...

@final
class Encoder:
    def __new__(cls, book: Codebook, scrambling: bool, group: int) -> Encoder: ...
    def encoded_len(self, bits: int) -> int: ...
    def encode(self, bytes: _Bytes, bits: int, cells: _Bytes) -> None: ...

@final
class Decoder:
    def __new__(cls, book: Codebook, scrambling: bool, group: int) -> Decoder: ...
    def max_decoded_len(self, samples: int) -> int: ...
    def decode(self, samples: _Array, bytes: _Bytes, whole_bytes: bool) -> int: ...

@final
class Detector:
    def __new__(cls, book: Codebook) -> Detector: ...
    def detect(self, samples: _Array, cells: _Bytes) -> None: ...

@final
class SoftDetector:
    def __new__(cls, book: Codebook, adaptive: bool) -> SoftDetector: ...
    def llrs_per_cell(self) -> int: ...
    def read(
        self,
        samples: _Array,
        symbols: _Array,
        bit_llrs: _Array,
        likelihoods: _Array,
        learned: _Array,
    ) -> _Memory: ...

@final
class PageCodec:
    def __new__(
        cls,
        book: Codebook,
        payload_len: int,
        parity_percent: int,
        ecc: str,
        effort: str,
        cells_per_page: int | None,
    ) -> PageCodec: ...
    def cells_per_page(self) -> int: ...
    def parity_percent(self) -> int: ...
    def ecc(self) -> str: ...
    def corrects_errors(self) -> bool: ...
    def write(self, address: int, payload: _Bytes) -> _Bytes: ...
    def read(
        self, address: int | None, samples: _Array, are_likelihoods: bool
    ) -> tuple[int, bytes, _Report]: ...
    def encode_pages(self, data: _Bytes) -> _Bytes: ...

@final
class ThresholdReader:
    def __new__(
        cls, codec: PageCodec, low: int, high: int, at_once: int, cap: int | None
    ) -> ThresholdReader: ...
    def read(
        self, address: int | None, sense: Callable[[list[int]], _Bytes], hint: bytes
    ) -> tuple[int, bytes, _Report, bytes]: ...

@final
class MeasuredCells:
    @staticmethod
    def published(name: str) -> list[MeasuredCells]: ...
    @staticmethod
    def from_csv(text: str) -> list[MeasuredCells]: ...
    @staticmethod
    def from_moments(rows: Sequence[tuple[int, str, float, float]]) -> list[MeasuredCells]: ...
    @staticmethod
    def from_text(text: str) -> list[MeasuredCells]: ...
    @staticmethod
    def from_rows(rows: Sequence[tuple[Any, ...]]) -> list[MeasuredCells]: ...
    def with_targets(self, targets: bytes) -> MeasuredCells: ...
    def read_time(self) -> str: ...
    def ignored_columns(self) -> list[str]: ...
    def q(self) -> int: ...
    def in_levels(self, value: float) -> float: ...

@final
class Channel:
    def __new__(
        cls,
        noise: float | MeasuredCells,
        gain: _Range,
        offset: _Range,
        clip: _Range | None,
        adc_bits: int | None,
        stuck: float,
        stuck_at: str,
        hard: bool,
        added_sigma: float,
        stages: Sequence[str],
    ) -> Channel: ...
    def samples_per_cell(self) -> float: ...
    def record(self, cells: _Bytes, n: int, q: int | None, seed: int) -> _Array: ...
    def sigma(self) -> float: ...
    def transmit(
        self, cells: _Bytes, n: int, q: int | None, seed: int, samples: _Array
    ) -> None: ...

def fit(samples: _Array, cells: _Bytes, n: int, fits: _Array) -> None: ...
def decode_pages(
    samples: _Array,
    codec: PageCodec | None,
    parity: int,
    stated: tuple[int | None, bool | None, float | None],
    search: bool,
    salvage: bool,
) -> tuple[bytes, dict[str, Any]]: ...
def simulate_words(
    words: Codebook | tuple[int, int],
    channel: Channel,
    detectors: Sequence[str],
    block: int | None,
    run: tuple[int, _Stopping],
    functions: _Functions,
) -> list[list[int]]: ...
def simulate_pages(
    codec: PageCodec,
    channel: Channel,
    run: tuple[int, _Stopping],
    functions: _Functions,
    chip: tuple[int, int, float | None, bool] | None,
    references: int | None,
) -> tuple[list[int], float]: ...
def design(
    times: Sequence[MeasuredCells],
    loss: float,
    page: tuple[int | None, int, int, str],
    seed: int,
    threads: int,
) -> tuple[_Plan, _Plan | None, bool, list[str]]: ...
def word_rates(values: Sequence[int]) -> list[list[float]]: ...
def page_rate(pages: int, pages_lost: int) -> list[float]: ...
