"""Filling in the page. The user's text is escaped here, and the script sets it only as text."""

import base64
import hashlib
import json
from html import escape
from importlib.resources import files
from string import Template

from cme_plugin._assess.assessment import Assessment
from cme_plugin._base.messages import counted
from cme_plugin._read.network import Network
from cme_plugin._results.result import Result
from cme_plugin._results.summary import facts_of, title
from cme_plugin._show.report.data import page_data
from cme_plugin._show.report.evidence import evidence_section

# These marks keep a right-to-left name from turning the sentence around it.
_ISOLATED = "\u2068{}\u2069"
_MOST_ATTRIBUTES = 10
_NOT_ASSESSED = (
    "This result was not assessed. Any search returns communities, even from noise; "
    "cme_plugin.assess, or --assess, tests whether they are real."
)


def page(network: Network, result: Result, assessment: Assessment | None) -> bytes:
    """The whole file. Its policy lets the browser run our script alone, and fetch nothing."""
    script = _resource("picture.js") + _resource("page.js")
    script_hash = hashlib.sha256(script.encode()).digest()
    data = json.dumps(page_data(network, result, assessment), separators=(",", ":"))
    facts = facts_of(result.levels[0])
    findings = [_NOT_ASSESSED] if assessment is None else assessment._paragraphs(_ISOLATED)
    html = Template(_resource("page.html")).substitute(
        title=title(result),
        style=_resource("page.css"),
        script=script,
        digest=base64.b64encode(script_hash).decode(),
        data=data.replace("<", "\\u003c"),  # so that no name can close the script's element
        summary=_paragraph(_overview(result, network)),
        facts="".join(f"<dt>{heading}</dt><dd>{escape(text)}</dd>" for heading, text in facts),
        evidence=evidence_section(result),
        assessment="".join(map(_paragraph, findings)),
    )
    return html.encode(errors="replace")


def _resource(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _overview(result: Result, network: Network) -> str:
    """The network and its communities in a few sentences."""
    pairs = counted(network.each_link_once().nnz, "linked pair")
    sentences = [
        f"The network has {counted(len(result.nodes), 'node')} and {pairs}.",
        f"Its communities were found from {_data_used(result)}.",
    ]
    sizes = sorted((len(nodes) for nodes in result.communities if nodes), reverse=True)
    if len(sizes) > 1:
        sentences.append(
            f"The largest has {counted(sizes[0], 'node')}, and the smallest {sizes[-1]:,}."
        )
    levels = result.levels
    if len(levels) > 1:
        sentences.append(
            f"They divide further, over {len(levels)} levels, into {levels[-1]._n_communities:,}. "
            f"The whole tree has a codelength of {result.hierarchical_codelength:.4f} bits."
        )
    return " ".join(sentences)


def _data_used(result: Result) -> str:
    attributes = list(result.attributes.used)
    if not attributes:
        return "the links alone"
    names = ", ".join(map(_ISOLATED.format, attributes[:_MOST_ATTRIBUTES]))
    if len(attributes) > _MOST_ATTRIBUTES:
        names += " and more"
    return f"the links and from the nodes' attributes ({names})"


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"
