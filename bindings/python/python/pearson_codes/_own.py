"""A user's own channel or detector, between the flat arrays of a simulation."""

import inspect
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arguments import flat, instance, levels, numeric
from ._channel import Channel

Function: TypeAlias = Callable[..., ArrayLike]
Flat: TypeAlias = Callable[[NDArray[Any]], NDArray[Any]]


def _adapted(what: str, function: Function, n: int, seed: int, more_axes: tuple[int, ...]) -> Flat:
    """It gets a word in each row, and a generator if it has a parameter `rng`."""
    try:
        takes_rng = "rng" in inspect.signature(function).parameters
    except (TypeError, ValueError):
        takes_rng = False
    keywords = {"rng": np.random.default_rng([seed, *what.encode()])} if takes_rng else {}

    def call(values: NDArray[Any]) -> NDArray[Any]:
        shaped = values.reshape(-1, n) if values.size % n == 0 else values
        answer = numeric(f"results of the {what}", function(shaped, **keywords))
        if answer.shape not in (shaped.shape, values.shape, (*shaped.shape, *more_axes)):
            raise ValueError(f"the {what} got the shape {shaped.shape}, and gave {answer.shape}")
        return flat(answer, np.dtype(np.float64))

    return call


def channel(given: Channel | Function, n: int, seed: int) -> tuple[Channel, Flat | None]:
    if isinstance(given, Channel) or not callable(given):
        model = instance("channel", given, Channel)
        if getattr(model.transmit, "__func__", None) is not Channel.transmit:
            raise TypeError("channel overrides `transmit`, which the native code would not call")
        return model, None
    return Channel(), _adapted("channel", given, n, seed, ())


def word_detector(function: Function, q: int, n: int, seed: int) -> Flat:
    detect = _adapted("detector", function, n, seed, ())
    return lambda samples: levels("the detector's levels", detect(samples), q - 1).astype(float)


def page_detector(function: Function, q: int, n: int, seed: int) -> Flat:
    return _adapted("detector", function, n, seed, (q,))
