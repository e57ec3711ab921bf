from dataclasses import dataclass
from typing import Any

from ._base import record


@dataclass(frozen=True, kw_only=True)
class ChannelMemory:
    """How a channel made cells depend on each other. What an adaptive read did not find is 0.

    Attributes:
        before, after: the shares that a sample holds of the cell before it and of the one after.
        further: the root of the summed squares of its shares of cells that are further off.
        columns: the sense amplifiers that seem to read the cells in turn.
        column_offsets: the standard deviation of their offsets, in levels.
        offset_wander: that of an offset which moves within words, in levels.
        gain_wander: that of the gain, as a share of it.
        message: all this as a sentence.
    """

    before: float
    after: float
    further: float
    columns: int
    column_offsets: float
    offset_wander: float
    gain_wander: float
    message: str


def memory_of(fields: tuple[Any, ...] | None) -> ChannelMemory | None:
    return None if fields is None else record(ChannelMemory, fields)
