"""The keywords of the public functions, checked before any work starts."""

import math
import random
from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from cme_plugin._model.flow import Model

Method: TypeAlias = Literal["multilevel", "bottom_up", "top_down"]
Count: TypeAlias = int | Literal["auto"] | None
Seed: TypeAlias = int | np.integer | random.Random | np.random.Generator | None

_LARGEST_FACTOR = 1e12  # past this, the rest of the code is lost to rounding


@dataclass(frozen=True)
class Options:
    """The options that change the search, apart from those that name nodes."""

    method: Method
    n_communities: Count
    min_size: int
    hierarchical: bool
    num_trials: int
    n_jobs: int | None
    seed: int
    progress: bool | None


def keywords(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Pick the model and search keywords from a front end's `locals()`, to pass them on."""
    names = [field.name for kind in (Model, Options) for field in fields(kind)]
    names += ["directed", "initial", "fixed"]
    return {name: arguments[name] for name in names if name in arguments}


def check_model(content_weight: object, markov_time: object, teleportation: object) -> Model:
    """Check the options of the equation."""
    return Model(
        real("content_weight", content_weight, _LARGEST_FACTOR, zero=True),
        real("markov_time", markov_time, _LARGEST_FACTOR),
        real("teleportation_probability", teleportation, 1),
    )


def check_options(given: Mapping[str, Any]) -> Options:
    """Check the options of the search, singly and together."""
    method, count, n_jobs = given["method"], given["n_communities"], given["n_jobs"]
    if not isinstance(method, str) or method not in get_args(Method):
        error = ValueError if isinstance(method, str) else TypeError
        raise error(f"method is {method!r}; choose one of {get_args(Method)}")
    if n_jobs is not None and whole("n_jobs", n_jobs, -math.inf) == 0:
        raise ValueError("n_jobs is 0; give a number of workers, or -1 for every core")
    options = Options(
        method=given["method"],
        n_communities=_count(count),
        min_size=whole("min_size", given["min_size"]),
        hierarchical=bool(switch("hierarchical", given["hierarchical"])),
        num_trials=whole("num_trials", given["num_trials"]),
        n_jobs=None if n_jobs is None else int(n_jobs),
        progress=switch("progress", given["progress"]),
        seed=_seed(given["seed"]),
    )
    if given["fixed"] is not None and given["initial"] is None:
        raise ValueError("fixed needs initial, which says where the fixed nodes are; give both")
    if options.hierarchical:
        _check_hierarchy(options, given["fixed"] is not None)
    if method != "multilevel":
        for name, default in (("n_communities", None), ("min_size", 1), ("fixed", None)):
            if given[name] is not None and (default is None or given[name] != default):
                raise ValueError(
                    f"method={method!r} is the paper's algorithm, which has no {name}; "
                    f"leave {name} out, or use method='multilevel'"
                )
    if method == "bottom_up" and options.num_trials > 1:
        raise ValueError("method='bottom_up' makes no random choice; leave num_trials out")
    if method == "top_down" and options.num_trials > 1 and given["initial"] is not None:
        raise ValueError(
            "method='top_down' makes no random choice once initial is given; leave num_trials out"
        )
    return options


def _check_hierarchy(options: Options, has_fixed: bool) -> None:
    if options.method != "multilevel":
        raise ValueError(
            f"method={options.method!r} is the paper's algorithm, which is not hierarchical; "
            "use method='multilevel'"
        )
    if options.n_communities is None and (options.min_size > 1 or has_fixed):
        raise ValueError(
            "with hierarchical, min_size and fixed hold for the top level, and need n_communities "
            "to set that level; give a number or 'auto', or leave them out"
        )


def real(name: str, value: object, largest: float, *, zero: bool = False) -> float:
    """Check a number that must be above zero, or may be zero."""
    wanted = f"give a number {'from' if zero else 'above'} 0 and up to {largest:g}"
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} is {value!r}; {wanted}")
    if not (0 < float(value) <= largest or (zero and value == 0)):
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
    if value is not None and not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} is {value!r}; give True, False or None")
    return None if value is None else bool(value)


def _count(count: object) -> Count:
    if isinstance(count, str) and count == "auto":
        return "auto"
    if count is not None and (isinstance(count, bool) or not isinstance(count, Integral)):
        raise TypeError(f"n_communities is {count!r}; give a whole number, or 'auto'")
    return None if count is None else whole("n_communities", count)


def _seed(seed: object) -> int:
    """The whole number that repeats the run."""
    if seed is None:
        return random.getrandbits(32)
    if isinstance(seed, random.Random):
        return seed.getrandbits(32)
    if isinstance(seed, np.random.Generator | np.random.RandomState):
        return int.from_bytes(seed.bytes(4), "little")
    if not isinstance(seed, Integral):
        raise TypeError(f"seed is {seed!r}; give an int, a random.Random or a NumPy Generator")
    return whole("seed", seed, 0)
