"""One definition of the options checks them, and holds every signature and flag to them."""

import inspect
import random
from dataclasses import fields

import igraph as ig
import networkx as nx
import pytest

import cme_plugin
from cases import graph_in
from cme_plugin._frontends.command.arguments import parser
from cme_plugin._problem.options import EQUATION_OPTIONS, Options
from cme_plugin._problem.problem import prepare
from forms import both_libraries

DEFAULTS = {option.name: option.default for option in fields(Options)}
DEFAULTS |= {"seed": None, "initial": None, "fixed": None}

SEARCHES = [
    cme_plugin.find_communities,
    cme_plugin.assess,
    cme_plugin.content_map_communities,
    cme_plugin.tl.content_map,
    ig.Graph.community_content_map,
]
SCORERS = [cme_plugin.codelength, cme_plugin.content_map_equation, cme_plugin.verify]


def defaults_of(function):
    parameters = inspect.signature(function).parameters
    return {name: parameter.default for name, parameter in parameters.items()}


@pytest.mark.parametrize("function", SEARCHES)
def test_a_search_has_every_option_with_its_default(function):
    assert DEFAULTS.items() <= defaults_of(function).items()


@pytest.mark.parametrize("function", SCORERS)
def test_a_scorer_has_the_options_of_the_equation(function):
    assert all(defaults_of(function)[name] == DEFAULTS[name] for name in EQUATION_OPTIONS)


def test_every_option_has_a_flag():
    assert DEFAULTS.keys() <= {action.dest for action in parser()._actions}


def test_an_option_without_a_definition_raises():
    with pytest.raises(TypeError, match="there is no option 'resolution'"):
        prepare(nx.path_graph(3), resolution=2)


def test_scoring_draws_no_random_number():
    before = random.getstate()
    cme_plugin.codelength(nx.path_graph(3), [0, 0, 1])
    assert random.getstate() == before


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"content_weight": -1}, ValueError),
        ({"content_weight": "1"}, TypeError),
        ({"markov_time": 0}, ValueError),
        ({"markov_time": float("nan")}, ValueError),
        ({"teleportation_probability": 1.5, "directed": True}, ValueError),
        ({"teleportation_probability": 0.3}, ValueError),
        ({"method": "louvain"}, ValueError),
        ({"num_trials": 0}, ValueError),
        ({"num_trials": 2.0}, TypeError),
        ({"num_trials": 2, "method": "bottom_up"}, ValueError),
        ({"n_jobs": 0}, ValueError),
        ({"seed": "a"}, TypeError),
        ({"seed": -1}, ValueError),
        ({"directed": "yes"}, TypeError),
        ({"progress": 1}, TypeError),
        ({"resolution": 1}, TypeError),
    ],
)
@both_libraries
def test_a_bad_option_is_named(library, options, error):
    with pytest.raises(error, match=next(iter(options))):
        graph_in(library).community_content_map(**options)
