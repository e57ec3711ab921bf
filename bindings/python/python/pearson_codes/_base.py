"""What all classes share: being values."""

from collections.abc import Callable, Iterable
from dataclasses import fields
from typing import Any, TypeVar, cast

T = TypeVar("T")
Call = tuple[Callable[..., Any], tuple[Any, ...], dict[str, Any]]


def _rebuild(call: Call) -> Any:
    function, arguments, keywords = call
    return function(*arguments, **keywords)


class Value:
    """Is shown, compared and pickled as the call that builds it."""

    def _call(self) -> Call:
        raise NotImplementedError

    def _key(self) -> tuple[Any, ...]:
        function, arguments, keywords = self._call()
        return (function, arguments, *keywords.items())

    def __repr__(self) -> str:
        function, arguments, keywords = self._call()
        shown = [*map(repr, arguments), *(f"{name}={value!r}" for name, value in keywords.items())]
        return f"{function.__qualname__}({', '.join(shown)})"

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Value) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (self._call(),)


def record(kind: type[T], values: Iterable[Any]) -> T:
    """A result from its fields in order. For users they are keywords, so that more can be added."""
    names = [each.name for each in fields(cast(Any, kind))]
    return kind(**dict(zip(names, values, strict=True)))
