"""Community detection for networks with node attributes, by the Content Map Equation.

Importing the package adds `community_content_map()` to igraph and NetworkX graphs, and
`content_map_communities` and `content_map_equation` to `networkx.community`.
"""

from cme_plugin import metrics, tl
from cme_plugin._api import codelength, find_communities
from cme_plugin._assess.api import assess
from cme_plugin._assess.assessment import Assessment
from cme_plugin._attributes.encoders import Categorical, Embedding, Numeric, Tags, Text, Vector
from cme_plugin._files.api import read
from cme_plugin._frontends import igraph_method as _igraph_method
from cme_plugin._frontends import networkx_functions as _networkx_functions
from cme_plugin._frontends.networkx_functions import content_map_communities, content_map_equation
from cme_plugin._plot.api import plot
from cme_plugin._report.api import report
from cme_plugin._results.result import Result
from cme_plugin._verify import verify

__version__ = "0.2.0"

__all__ = [
    "Assessment",
    "Categorical",
    "Embedding",
    "Numeric",
    "Result",
    "Tags",
    "Text",
    "Vector",
    "assess",
    "codelength",
    "content_map_communities",
    "content_map_equation",
    "find_communities",
    "metrics",
    "plot",
    "read",
    "report",
    "tl",
    "verify",
]

_igraph_method.install()
_networkx_functions.install()
