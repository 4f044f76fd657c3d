"""A graph's nodes in their order, and finding them again."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cme_plugin._arrays import Ints
from cme_plugin._inputs.values import plain


@dataclass(frozen=True)
class Nodes:
    """igraph's nodes are its vertex indices; their `names` are accepted and shown too."""

    ids: Sequence[Hashable]
    names: Sequence[Hashable] | None = None

    def __len__(self) -> int:
        return len(self.ids)

    def show(self, position: int) -> str:
        """A node for a message."""
        return repr(plain((self.names or self.ids)[position]))

    def locate(self, wanted: Iterable[Hashable]) -> Ints:
        """Each node's position, or -1. Names are used only if they match more than ids do."""
        wanted = list(wanted)
        found = [self._by_id.get(node, -1) for node in wanted]
        if self.names and -1 in found:
            by_name = {name: i for i, name in enumerate(self.names)}
            named = [by_name.get(node, -1) for node in wanted]
            if named.count(-1) < found.count(-1):
                found = named
        return np.array(found, dtype=np.int64)

    @cached_property
    def _by_id(self) -> dict[Hashable, int]:
        return {node: i for i, node in enumerate(self.ids)}
