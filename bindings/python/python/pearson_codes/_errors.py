from dataclasses import dataclass
from typing import Any

from ._base import record


@dataclass(frozen=True, kw_only=True)
class Diagnosis:
    """What a failed read saw.

    Attributes:
        finding: "erased"; "clean", so the parameters are probably others; "noisy"; or "ruined",
            if too many cells are flat, missing or wild. Later releases may add others.
        noise: the estimated noise, in levels.
        noise_limit: the noise at which pages with this parity begin to be lost.
        words_erased: words that are flat, not finite or badly fitting.
        message: the same in a sentence.
    """

    finding: str
    noise: float
    noise_limit: float
    words_erased: int
    message: str


class PageError(Exception):
    """A page cannot be read or written.

    `reason` is "blank", "uncorrectable", "wrong_address", "unknown_version" or "weak_words". For a
    file of pages it is "damaged". If a page was blank or uncorrectable, `diagnosis` says what the
    read saw; otherwise it is None.
    """

    def __init__(self, message: str, reason: str, _seen: tuple[Any, ...] | None = None) -> None:
        super().__init__(message, reason)
        self.reason = reason
        self.diagnosis = None if _seen is None else record(Diagnosis, _seen)

    def __str__(self) -> str:
        return str(self.args[0])
