"""From what users pass to what the native half takes: flat, contiguous arrays and plain numbers."""

import numbers
import operator
import sys
from typing import TYPE_CHECKING, Any, NamedTuple, SupportsFloat, SupportsIndex, TypeAlias, TypeVar

import numpy as np

# NumPy would import these at first use, which fails at exit, and can hang after a fork.
import numpy.ma
import numpy.random
from numpy.typing import ArrayLike, NDArray

if sys.version_info >= (3, 12):
    from collections.abc import Buffer
elif TYPE_CHECKING:
    from typing_extensions import Buffer
else:
    Buffer = bytes

Data: TypeAlias = Buffer | NDArray[Any]
T = TypeVar("T")

_NATIVE = {np.dtype(name) for name in ("f4", "f8", "u1", "i1", "u2", "i2", "i4")}


def whole(name: str, value: SupportsIndex, least: int = 0, bits: int = 63) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}") from None
    if not least <= number < 1 << bits:
        raise ValueError(f"{name} must be at least {least} and below 2**{bits}")
    return number


def real(name: str, value: SupportsFloat) -> float:
    if not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, not {type(value).__name__}")
    try:
        return float(value)
    except OverflowError:
        raise ValueError(f"{name} is too large") from None


def instance(name: str, value: object, kind: type[T]) -> T:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a {kind.__name__}, not {type(value).__name__}")
    return value


def _is_masked(values: object) -> bool:
    if isinstance(values, list | tuple):
        nested = (list, tuple, np.ma.MaskedArray)
        return any(_is_masked(value) for value in values if isinstance(value, nested))
    return isinstance(values, np.ma.MaskedArray) and bool(np.any(values.mask))


def numeric(name: str, values: ArrayLike) -> NDArray[Any]:
    """An array of real numbers, with nothing that the values say left out."""
    if _is_masked(values):
        raise ValueError(f"some {name} are masked: fill them, such as by .filled(numpy.nan)")
    array = np.frombuffer(values, np.uint8) if isinstance(values, bytes) else np.asarray(values)
    if array.dtype == object and all(isinstance(value, numbers.Real) for value in array.flat):
        array = np.array([real(name, value) for value in array.flat]).reshape(array.shape)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be real numbers, not {array.dtype}")
    if array.ndim == 0:
        raise ValueError(f"{name} must be an array, not one number")
    return array


def flat(array: NDArray[Any], dtype: np.dtype[Any]) -> NDArray[Any]:
    return np.require(array, dtype, ["C", "A", "E"]).reshape(-1)


class Samples(NamedTuple):
    flat: NDArray[Any]
    shape: tuple[int, ...]
    # What was taken off all samples, so that float64 can tell them apart.
    shift: float

    def word_shape(self, n: int) -> tuple[int, ...]:
        """The shape of an array with one entry for each word."""
        *others, last = self.shape
        if last == 1 and len(others) == 1:
            others, last = [], others[0]
        if last % n:
            raise ValueError(f"the last axis has {last} samples, which is no multiple of n = {n}")
        return (*others,) if last == n else (*others, last // n)


def samples(values: ArrayLike) -> Samples:
    array, shift = numeric("samples", values), 0.0
    dtype = array.dtype.newbyteorder("=")
    if dtype.kind in "iu" and dtype.itemsize == 8 and array.size:
        least, greatest = int(array.min()), int(array.max())
        if greatest - least <= 2**53 < max(-least, greatest):
            array, shift = array - dtype.type(least), float(least)
    elif dtype.itemsize > 8:
        finite = array[np.isfinite(array)]
        if finite.size and np.ptp(finite) < abs(finite[0]) / 2:
            array, shift = array - finite[0], float(finite[0])
    if dtype not in _NATIVE:
        dtype = np.dtype(np.float32 if dtype.itemsize <= 2 else np.float64)
    return Samples(flat(array, dtype), array.shape, shift)


def levels(name: str, values: ArrayLike, top: int = 255) -> NDArray[np.uint8]:
    """Whole numbers from 0 to `top`, in their own shape."""
    array = numeric(name, values)
    if array.dtype != np.uint8 or top < 255:
        is_level = (array >= 0) & (array <= np.uint8(top)) & (array == np.floor(array))
        if not is_level.all():
            index = int(np.argmin(is_level))
            problem = f"{array.flat[index]} at index {index} is not a whole number from 0 to {top}"
            raise ValueError(f"{name}: {problem}")
    return flat(array, np.dtype(np.uint8)).reshape(array.shape)


def data(name: str, value: Data) -> NDArray[np.uint8]:
    """The bytes of a buffer, in C order."""
    if _is_masked(value):
        raise ValueError(f"{name} is masked")
    try:
        view = memoryview(value)  # type: ignore[arg-type, unused-ignore]
    except TypeError:
        raise TypeError(f"{name} must be bytes or a buffer, not {type(value).__name__}") from None
    if isinstance(value, np.ndarray) and value.dtype.hasobject:
        raise TypeError(f"{name} must be bytes or a buffer, not an array of objects")
    return np.frombuffer(view if view.c_contiguous and view.nbytes else view.tobytes(), np.uint8)
