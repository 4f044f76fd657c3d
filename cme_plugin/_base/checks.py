"""Checks of single arguments. Each names the argument and what it must be."""

from numbers import Integral, Real

import numpy as np


def real(name: str, value: object, largest: float, *, zero: bool = False) -> float:
    """Check a number that must be above zero, or may be zero."""
    wanted = f"give a number {'from' if zero else 'above'} 0 and up to {largest:g}"
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} is {value!r}; {wanted}")
    is_allowed_zero = zero and value == 0
    if not (0 < float(value) <= largest or is_allowed_zero):
        raise ValueError(f"{name} is {value}; {wanted}")
    return float(value)


def whole(name: str, value: object, least: float = 1) -> int:
    """Check a whole number."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} is {value!r}; give a whole number")
    if int(value) < least:
        raise ValueError(f"{name} is {value}; give a whole number of at least {least}")
    return int(value)


def switch(name: str, value: object) -> bool | None:
    """Check an option that is True, False or None."""
    if value is None:
        return None
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} is {value!r}; give True, False or None")
    return bool(value)
