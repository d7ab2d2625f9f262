"""Checks of arguments."""

import cmath
import importlib
import math
import numbers
from types import ModuleType

import numpy as np


def require(name: str, value: object, kind: type, wanted: str = "") -> None:
    """Refuse a `value` that is not of this `kind`. The error asks for what is `wanted`, or else for the class."""
    if not isinstance(value, kind):
        raise ValueError(f"{name} must be {wanted or f'a {kind.__name__}'}, not {value!r}")


def finite(name: str, value: object) -> float:
    """Return `value` as a float, if it is one finite real number."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"{name} must be a real number, not {value!r}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value}")
    return float(value)


def finite_complex(name: str, value: object) -> complex:
    """Return `value` as a complex number, if it is one finite number."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Complex):
        raise ValueError(f"{name} must be a real or complex number, not {value!r}")
    if not cmath.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value}")
    return complex(value)


def positive(name: str, value: object) -> float:
    """Return `value` as a float, if it is finite and above zero."""
    number = finite(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be positive, not {number:g}")
    return number


def non_negative(name: str, value: object) -> float:
    """Return `value` as a float, if it is finite and not below zero."""
    number = finite(name, value)
    if number < 0:
        raise ValueError(f"{name} must not be negative, but is {number:g}")
    return number


def positive_integer(name: str, value: object, limit: int | None = None) -> int:
    """Return `value` as an int, if it is an integer from 1 to `limit`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < 1:
        raise ValueError(f"{name} must be a positive integer, not {value!r}")
    if limit is not None and int(value) > limit:
        raise ValueError(f"{name} is {value}, above the limit of {limit}")
    return int(value)


def boolean(name: str, value: object) -> bool:
    """Return `value` as a bool, if it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def finite_array(name: str, values: object) -> np.ndarray:
    """Return `values` as an array of floats, if all are finite real numbers."""
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "iufO":
            raise TypeError
        array = array.astype(float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must hold real numbers, in rows of equal length") from None
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds a NaN or an infinity")
    return array


def positive_array(name: str, values: object) -> np.ndarray:
    """Return `values` as an array of floats, if there are some and all are finite and above zero."""
    array = finite_array(name, values)
    if array.size == 0:
        raise ValueError(f"{name} is empty")
    if array.min() <= 0:
        raise ValueError(f"{name} must be positive, but holds {array.min():g}")
    return array


def optional(module: str, extra: str) -> ModuleType:
    """Import an optional package, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(f"this needs the package {module}: install pmmlib with its '{extra}' extra") from error
