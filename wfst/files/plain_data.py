"""Results as JSON holds them, and back again by their type annotations. Nothing that is read is run."""

import dataclasses
import functools
import typing
from collections import Counter
from collections.abc import Callable, Mapping
from types import UnionType
from typing import Any, get_args, get_origin

import numpy as np


def to_plain(value: Any) -> Any:
    """The `default` of `json.dumps`: for dataclasses and NumPy's values."""
    if hasattr(value, "tolist"):
        return value.tolist()
    return {name: getattr(value, name) for name in _field_names(type(value))}  # type: ignore[arg-type]


def from_plain(kind: Any, data: Any, readers: Mapping[type, Callable[[Any], Any]] | None = None) -> Any:
    """A value of this type. `readers` make the types that have a stored form of their own.

    Raises TypeError, ValueError or KeyError if the data is not of that type.
    """

    def read(kind: Any, data: Any) -> Any:
        origin = get_origin(kind) or kind
        parts = get_args(kind)
        if origin in (UnionType, typing.Union):
            return None if data is None and type(None) in parts else read(parts[0], data)
        if readers and kind in readers:
            return readers[kind](data)
        if kind in (str, int, bool, float):
            if not isinstance(data, int | float if kind is float else kind):
                raise TypeError(data)
            return data
        if dataclasses.is_dataclass(kind):
            hints = _hints(origin)
            return origin(**{name: read(hints[name], value) for name, value in dict(data).items()})
        if hasattr(kind, "_fields"):
            return kind(*(read(*pair) for pair in zip(_hints(kind).values(), data, strict=True)))
        if origin is tuple and parts[-1] is not Ellipsis:
            return tuple(read(*pair) for pair in zip(parts, data, strict=True))
        if origin in (list, tuple):
            return origin(read(parts[0], each) for each in data)
        if origin is dict:
            return {key: read(parts[1], value) for key, value in dict(data).items()}
        if origin is Counter:
            return Counter({key: read(float, value) for key, value in dict(data).items()})
        return np.array(data, np.float64)

    return read(kind, data)


@functools.cache
def _field_names(kind: Any) -> list[str]:
    return [field.name for field in dataclasses.fields(kind)]


@functools.cache
def _hints(kind: Any) -> dict[str, Any]:
    return typing.get_type_hints(kind)
