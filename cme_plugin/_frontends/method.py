"""A method for another library's class that pickles without that class's help."""

from collections.abc import Callable
from functools import partial
from typing import Any


class GraphMethod:
    """A descriptor that binds a function to a graph as a `partial`.

    A bound method pickles by its name, which a new process would not find on the graph.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def __get__(self, graph: Any, kind: type | None = None) -> Callable[..., Any]:
        if graph is None:
            return self._function
        bound = partial(self._function, graph)
        vars(bound).update(__doc__=self._function.__doc__, __name__="community_content_map")
        return bound
