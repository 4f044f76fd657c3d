"""What all trials share: the model, and the features that starts are found in."""

from dataclasses import dataclass, replace

import numpy as np

from cme_plugin._base.arrays import Floats, Ints, in_single
from cme_plugin._base.monitor import Monitor
from cme_plugin._equation.flow import Flow
from cme_plugin._equation.link_search import LinkSearch
from cme_plugin._mixture import constants
from cme_plugin._mixture.counts import link_counts
from cme_plugin._mixture.evidence.links import LinkEvidence
from cme_plugin._mixture.features import AXES, content_features, sketch, spread, tf_idf
from cme_plugin._mixture.geometry import content_directions, find_geometry, neighbourhoods
from cme_plugin._mixture.model import Model, geometric_model, usual_model
from cme_plugin._mixture.starts import clustered
from cme_plugin._mixture.tables import Dense, Workers
from cme_plugin._mixture.trust import content_trust
from cme_plugin._problem.options import Options
from cme_plugin._problem.problem import Problem
from cme_plugin._problem.start import Start

_RESTARTS = 4  # of k-means in geometry, which has only one set of features


@dataclass(frozen=True)
class Task:
    """What all trials share."""

    model: Model
    links: LinkEvidence
    options: Options
    start: Start
    features: list[Dense]  # for k-means to find starts in, the most useful first
    link_search: LinkSearch
    link_communities: Ints | None  # what that search found for the first trial; none in geometry


def starts_afforded(count: int) -> int:
    """How many of the features give starts at a count."""
    return max(1, constants.EFFORT // count)


def set_up(problem: Problem, flow: Flow, workers: Workers) -> Task:
    """Choose the model, and make the features."""
    options = problem.options
    for_links, random = np.random.default_rng(options.seed).spawn(1)[0].spawn(2)
    link_search = LinkSearch(problem, flow)
    links = links_of(problem)

    geometry = None
    if options.content_weight > 0 and problem.content.shares.nnz > 0:
        geometry = find_geometry(problem, links, workers)
    if geometry is not None:
        link_communities = None
        model = geometric_model(problem, links, geometry)
        features = [geometry.averaged.astype(np.float32)] * _RESTARTS
    else:
        link_communities = link_search.natural(for_links, workers.monitor)  # needs most memory
        model = usual_model(problem, links)
        features = _features(problem, links, bool(model.content), random, workers)
        if problem.trust is not None:
            model = replace(model, trust=problem.trust)
        elif features and options.given_count:
            count = min(options.given_count, model.most_in_full)
            rough = clustered(features[0], count, True, random, workers.monitor)
            weight = options.content_weight / options.markov_time
            model = replace(model, trust=content_trust(model, links, rough, weight, workers))
    return Task(
        model=model,
        links=links,
        options=options,
        start=problem.start,
        features=features,
        link_search=link_search,
        link_communities=link_communities,
    )


def _features(
    problem: Problem,
    links: LinkEvidence,
    has_content: bool,
    random: np.random.Generator,
    workers: Workers,
) -> list[Dense]:
    """The content spread to each depth, and then the links, with neighbours taken as words."""
    count = problem.options.given_count
    if count == 1:
        return []
    wanted = starts_afforded(count or 2)
    axes = AXES if count is None else max(16, 3 * count)
    has_links = links.counts.nnz > 0
    features = []
    if has_content:
        depths = constants.CONTENT_DEPTHS[:wanted] if has_links else (0,)
        content = content_features(problem.content, tf_idf, random, workers)
        features += spread(links, content, depths, axes, workers)
    if has_links and len(features) < wanted:
        neighbours = sketch(tf_idf(links.counts), random, workers)
        features += spread(links, neighbours, [0], axes, workers)
    return features


def geometric_values(problem: Problem) -> Floats:
    """The real values that are scored where the links are geometry. `verify` needs them."""
    workers = Workers(Monitor(False, 1))
    own = content_directions(problem.content, workers)
    return neighbourhoods(links_of(problem), problem.content, own, workers).own


def links_of(problem: Problem) -> LinkEvidence:
    """A problem's links, as evidence."""
    network = problem.network
    return LinkEvidence(in_single(link_counts(network.adjacency, network.directed)))
