"""What one trial of any search is given."""

from dataclasses import dataclass

import numpy as np

from cme_plugin._arrays import Ints, Matrix
from cme_plugin._running.monitor import Monitor
from cme_plugin._search.kernels.layout import Level, Rules
from cme_plugin._search.levels import cost
from cme_plugin._search.memory import Memory
from cme_plugin._search.partition import Partition


@dataclass(frozen=True)
class Scale:
    """What `n_communities` and `min_size` ask for, and the data that meeting them needs."""

    count: int | None
    min_size: int
    shares: Matrix  # attribute shares, which unlike content rates unvisited nodes have too
    node_of: Ints  # each of their rows' node on the level


@dataclass(frozen=True)
class Task:
    """The part that all trials share."""

    level: Level
    rules: Rules
    local: bool  # whether joining unlinked nodes can never shorten the code
    visit_entropy: float  # the codelength less `cost`
    start: Ints | None = None
    rough: Ints | None = None  # the first moves, if they have been made to order the nodes
    scale: Scale | None = None
    reports: bool = True  # whether its codelengths are the ones that the user waits for


@dataclass(frozen=True)
class Trial:
    """A task with its own random numbers."""

    task: Task
    random: np.random.Generator
    monitor: Monitor

    def partition(self, level: Level, membership: Ints, memory: Memory | None = None) -> Partition:
        """Get ready to move the nodes of a level."""
        return Partition(level, membership, self.monitor.pause, memory)

    def codelength(self, level: Level, membership: Ints) -> float:
        """The codelength of communities 0..k-1; of the links only, if the level has no content."""
        self.monitor.pause()
        return self.task.visit_entropy + cost(level, membership, self.task.rules.content_weight)
