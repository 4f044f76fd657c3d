"""The equation's search on links alone. It is the one door by which another model may enter."""

from dataclasses import replace

import numpy as np

from cme_plugin._base.arrays import Ints
from cme_plugin._base.monitor import Monitor
from cme_plugin._equation.flow import Flow
from cme_plugin._equation.scale.search import by_codelength
from cme_plugin._equation.search.multilevel import multilevel
from cme_plugin._equation.search.setup import set_up, with_neighbours_together
from cme_plugin._equation.search.trial import Setup, Trial
from cme_plugin._problem.problem import Problem


class LinkSearch:
    """Partitions of the links, which keep fixed groups as they are.

    Each call builds its own level, so that none takes up memory in between.
    """

    def __init__(self, problem: Problem, flow: Flow) -> None:
        options = replace(flow.options, content_weight=0.0, min_size=1)
        self._flow = replace(flow, options=options)
        self._shares = problem.content.shares  # only to place the nodes that have no links
        self._start = problem.start

    def natural(self, random: np.random.Generator, monitor: Monitor) -> Ints:
        """The communities of the shortest code."""
        seed = int(random.integers(2**62))
        setup = with_neighbours_together(self._set_up(), seed, monitor)
        return multilevel(Trial(setup, random, monitor))[setup.node_of]

    def resized(
        self, natural: Ints, count: int, random: np.random.Generator, monitor: Monitor
    ) -> Ints:
        """Those communities, merged or split to a count."""
        setup = self._set_up()
        setup = replace(setup, options=replace(setup.options, n_communities=count))
        first_members = np.unique(setup.node_of, return_index=True)[1]
        return by_codelength(Trial(setup, random, monitor), natural[first_members])[setup.node_of]

    def _set_up(self) -> Setup:
        setup = set_up(self._flow, self._shares, self._start)
        return replace(setup, start=None, reports=False)
