"""Pearson codes: store and read data whatever the channel's gain and offset.

>>> import pearson_codes as pc
>>> cells = pc.Encoder(8, 64).encode(b"hello")
>>> pc.Decoder(8, 64).decode(0.7 * cells + 12.5)
b'hello'

A *cell* holds a level from 0 to q - 1, and reads back as a *sample*. A *word* is n cells that
share a gain and an offset. Samples are any real or integer array-like, with whole words along the
last axis. Every object can be pickled, and used from several threads at once.
"""

from importlib.metadata import version as _version

from ._channel import Channel, MeasuredCells
from ._codebook import Codebook
from ._codec import Decoder, Encoder
from ._design import Design, Plan, design
from ._detect import Detection, Detector, SoftDetector, SoftReading
from ._errors import Diagnosis, PageError
from ._memory import ChannelMemory
from ._pages import PageCodec, PageReport
from ._simulate import PageCounts, Rate, WordCounts, simulate_pages, simulate_words
from ._stream import Damage, Found, StreamError, StreamReport, decode_pages, encode_pages
from ._thresholds import ThresholdReader

__version__: str = _version("pearson-codes")

__all__ = [
    "Channel",
    "ChannelMemory",
    "Codebook",
    "Damage",
    "Decoder",
    "Design",
    "Detection",
    "Detector",
    "Diagnosis",
    "Encoder",
    "Found",
    "MeasuredCells",
    "PageCodec",
    "PageCounts",
    "PageError",
    "PageReport",
    "Plan",
    "Rate",
    "SoftDetector",
    "SoftReading",
    "StreamError",
    "StreamReport",
    "ThresholdReader",
    "WordCounts",
    "decode_pages",
    "design",
    "encode_pages",
    "simulate_pages",
    "simulate_words",
]

# Pickles and tracebacks should name the public module.
for _name in __all__:
    globals()[_name].__module__ = __name__
