"""Long arrays in few bytes, which `data.js` unpacks."""

import base64
from typing import Any

import numpy as np

from cme_plugin._base.arrays import Floats, Ints, in_few_bytes

Json = dict[str, Any]


def packed(values: Ints) -> Json:
    """Whole numbers from 0 up."""
    return _as_json(in_few_bytes(np.asarray(values)))


def packed_shares(shares: Floats, steps: int) -> Json:
    """Numbers from 0 to 1. They are rounded down, so that none crosses a threshold."""
    return packed(np.floor(np.asarray(shares) * steps + 1e-6).astype(np.int64)) | {"steps": steps}


def packed_floats(values: Floats) -> Json:
    """Any numbers, to seven digits."""
    return _as_json(values.astype(np.float32))


def _as_json(array: np.ndarray) -> Json:
    little_endian = array.astype(array.dtype.newbyteorder("<"))
    return {"packed": array.dtype.name, "bytes": base64.b64encode(little_endian.tobytes()).decode()}
