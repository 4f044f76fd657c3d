"""Results as pandas frames."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd


def node_frame(nodes: Sequence[Hashable], columns: Mapping[str, Any]) -> "pd.DataFrame":
    """A frame with a row for each node."""
    try:
        import pandas as pd  # noqa: PLC0415  (not a dependency)
    except ImportError as error:
        raise ImportError("this needs pandas; install it with: pip install pandas") from error
    index = pd.Index(list(nodes), name="node", tupleize_cols=False)
    return pd.DataFrame({name: np.array(values) for name, values in columns.items()}, index=index)
