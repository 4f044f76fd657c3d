"""Growing a flat partition into a tree. No step makes the hierarchical code longer.

Inside one parent, a layer of communities obeys the flat equation, so the flat search finds it.
Its nodes are the network's own for the finest layer, and communities for a layer above them.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from cme_plugin._base.arrays import Flags, Floats, Ints, compact, per_entry, plogp, sums_by
from cme_plugin._base.rows import as_matrix, as_rows
from cme_plugin._equation.hierarchy.tree import Tree
from cme_plugin._equation.kernels.layout import EXIT_RATE, VISITS, Level
from cme_plugin._equation.kernels.trees import Branches, Flows, regraft
from cme_plugin._equation.search.levels import (
    aggregate,
    alone,
    community_costs,
    index_rates,
    links_only,
    parents_of,
    within,
)
from cme_plugin._equation.search.multilevel import improve
from cme_plugin._equation.search.trial import Trial

_ENOUGH = 1e-3  # stop grouping once it gains less than this share of the visit rates' entropy
_NODES_PER_CALL = 100_000  # between two chances to hear Ctrl-C


def grow(trial: Trial, flat: Ints, keep_top: bool) -> tuple[float, list[Ints]]:
    """The codelength and the levels, coarsest first. With `keep_top`, `flat` stays the first."""
    setup, tree = trial.setup, Tree.flat(flat)
    level = within(setup.level, flat) if keep_top else setup.level
    grower = _Grower(replace(trial, setup=replace(setup, reports=False)), level, keep_top)
    if keep_top:
        tree = grower.split(tree)
    tree = grower.split(grower.grouped(tree))
    if not level.n_attributes:  # with content, these take as long again and gain under 1%
        tree = grower.moved(grower.recut(tree))
    bits = grower.codelength(tree)
    trial.monitor.report(bits)
    return bits, tree.levels()


@dataclass(frozen=True)
class _Grower:
    trial: Trial
    level: Level
    keep_top: bool

    def codelength(self, tree: Tree) -> float:
        """The hierarchical codelength."""
        totals = tree.totals(self.level)
        exits, upper = totals[:, EXIT_RATE], ~tree.is_finest
        above = (plogp(exits + totals[:, VISITS]) - 2 * plogp(exits))[upper].sum()
        finest = self._costs(self.level, compact(tree.home))[0].sum()
        return float(self.trial.setup.visit_entropy + above + finest)

    def split(self, tree: Tree) -> Tree:
        """Cut each finest community into smaller ones, where that pays."""
        totals, whole = tree.totals(self.level), compact(tree.home)
        layer = self._layer(self.level, tree.home, totals[:, EXIT_RATE].copy())
        costs, exits = self._costs(layer, whole)
        unsplit = sums_by(parents_of(layer, whole), costs + 2 * plogp(exits), len(totals))
        found = self._afresh(layer)
        pays = self._by_parent(layer, found) < unsplit - self.trial.setup.rules.tie
        return self._rehomed(tree, layer, found, pays)

    def recut(self, tree: Tree) -> Tree:
        """Find the finest communities afresh in their parents, whose short index favours more."""
        totals, now = tree.totals(self.level), compact(tree.home)
        exits, upper = totals[:, EXIT_RATE], np.flatnonzero(~tree.is_finest)[1:]
        if not len(upper):
            return tree
        outside = exits + sums_by(tree.parent[upper], exits[upper], len(exits))
        layer = self._layer(self.level, tree.parent[tree.home], outside)
        found = self._afresh(layer)
        pays = (
            self._by_parent(layer, found) < self._by_parent(layer, now) - self.trial.setup.rules.tie
        )
        pays[0] &= not self.keep_top
        return self._rehomed(tree, layer, found, pays)

    def grouped(self, tree: Tree) -> Tree:
        """Put siblings into groups wherever that pays, and those groups again."""
        tie = self.trial.setup.rules.tie
        while True:
            totals = tree.totals(self.level)
            siblings = self._siblings(tree, totals)
            groups = self._improved(siblings, alone(siblings))
            costs, exits = self._costs(siblings, groups)
            parent, sizes = parents_of(siblings, groups), np.bincount(groups)
            costs[sizes == 1] = 0  # a group of one is no group
            after = sums_by(parent, costs, len(totals)) + plogp(
                index_rates(siblings, groups, exits)
            )
            before = plogp(index_rates(siblings, alone(siblings), totals[1:, EXIT_RATE]))
            pays = after < before - tie
            if not pays.any():
                return tree
            joins = (pays[parent] & (sizes > 1))[groups]
            own = np.where(joins, len(totals) + groups, tree.parent[1:])
            tree = self._pruned(Tree.tidied(tree.home, np.r_[-1, own, parent]))
            if (before - after)[pays].sum() < _ENOUGH * self.trial.setup.visit_entropy:
                return tree

    def moved(self, tree: Tree) -> Tree:
        """Move nodes between branches, and then whole communities, lowest first. Links only."""
        links = self.level
        if tree.heights[0] == 1:
            return tree
        tree = self._pruned(Tree.tidied(self._regrafted(links, tree.home, tree), tree.parent))
        for height in range(int(tree.heights[0]) - 1):
            if height >= tree.heights[0] - 1:
                break
            unit = np.arange(len(tree.parent))
            while (climbs := (tree.heights[tree.parent[unit]] <= height) & (unit > 0)).any():
                unit = np.where(climbs, tree.parent[unit], unit)
            units, parent = np.unique(unit[tree.is_finest]), tree.parent.copy()
            coarse = _as_nodes(aggregate(links, compact(unit[tree.home])))
            parent[units] = self._regrafted(coarse, parent[units], tree)
            tree = self._pruned(Tree.tidied(tree.home, parent))
        return tree

    def _regrafted(self, level: Level, home: Ints, tree: Tree) -> Ints:
        count, n = len(tree.parent), len(home)
        branches = Branches(home.copy(), tree.parent, Tree(home, tree.parent).totals(level))
        flows = Flows(np.zeros(count), np.zeros(count), np.empty(count + 1, np.int32))
        order, waiting = self.trial.random.permutation(n), np.ones(n, bool)
        while waiting.any():
            for first in range(0, n, _NODES_PER_CALL):
                part = order[first : first + _NODES_PER_CALL]
                regraft(level, branches, flows, part, waiting, self.trial.setup.rules.tie)
                self.trial.monitor.pause()
        return branches.home

    def _siblings(self, tree: Tree, totals: Floats) -> Level:
        """A level with a node for each community, and links only between those of one parent."""
        finest = np.flatnonzero(tree.is_finest)
        coarse = aggregate(links_only(self.level), compact(tree.home))
        links = as_matrix(coarse.links, len(finest))
        a, b, parent = per_entry(links, finest), finest[links.indices], tree.parent
        while (apart := parent[a] != parent[b]).any():
            is_deeper = parent[a] > parent[b]
            a, b = (
                np.where(apart & is_deeper, parent[a], a),
                np.where(apart & ~is_deeper, parent[b], b),
            )
        between = sp.csr_array((links.data, (a - 1, b - 1)), shape=(len(parent) - 1,) * 2)
        level = links_only(coarse._replace(totals=totals[1:], links=as_rows(between)))
        return _as_nodes(level)._replace(
            parent=parent[1:].copy(), outside=totals[:, EXIT_RATE].copy()
        )

    def _layer(self, level: Level, parent: Ints, outside: Floats) -> Level:
        return within(level, parent)._replace(parent=parent, outside=outside)

    def _afresh(self, layer: Level) -> Ints:
        by_links = self._improved(links_only(layer), alone(layer))
        return self._improved(layer, by_links) if layer.n_attributes else by_links

    def _improved(self, layer: Level, start: Ints) -> Ints:
        return improve(self.trial, layer, start, self.trial.setup.rules, once=True)

    def _costs(self, level: Level, membership: Ints) -> tuple[Floats, Floats]:
        return community_costs(level, membership, self.trial.setup.rules.content_weight)

    def _by_parent(self, layer: Level, membership: Ints) -> Floats:
        """What a layer costs in each parent, that parent's index included."""
        costs, exits = self._costs(layer, membership)
        own = sums_by(parents_of(layer, membership), costs, len(layer.outside))
        return own + plogp(index_rates(layer, membership, exits))

    def _rehomed(self, tree: Tree, layer: Level, found: Ints, pays: Flags) -> Tree:
        home = np.where(pays[layer.parent], len(tree.parent) + found, tree.home)
        return self._pruned(Tree.tidied(home, np.r_[tree.parent, parents_of(layer, found)]))

    def _pruned(self, tree: Tree) -> Tree:
        return tree.pruned(self.level, self.keep_top, self.trial.setup.rules.tie)


def _as_nodes(communities: Level) -> Level:
    """To the codebook above it, a community is a node that is visited whenever it is entered."""
    totals = communities.totals.copy()
    totals[:, VISITS] = totals[:, EXIT_RATE]
    return communities._replace(totals=totals)
