"""Filling in the page. The user's text is escaped here, and the script sets it only as text."""

import base64
import hashlib
import json
import math
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from string import Template

from cme_plugin._assess.assessment import Assessment
from cme_plugin._base.messages import counted
from cme_plugin._read.network import Network
from cme_plugin._results.result import Result
from cme_plugin._results.summary import facts_of, title
from cme_plugin._show.report.data import page_data


def page(network: Network, result: Result, assessment: Assessment | None) -> bytes:
    """The whole file. Its policy lets the browser run our script alone, and fetch nothing."""
    frame, style, picture, controls = (
        files(__package__).joinpath(name).read_text(encoding="utf-8")
        for name in ("page.html", "page.css", "picture.js", "page.js")
    )
    data = json.dumps(page_data(network, result, assessment), separators=(",", ":"))
    facts = facts_of(result.levels[0])
    text = Template(frame).substitute(
        title=title(result),
        style=style,
        script=picture + controls,
        digest=base64.b64encode(hashlib.sha256((picture + controls).encode()).digest()).decode(),
        data=data.replace("<", "\\u003c"),
        summary=_paragraphs(_in_words(result, network)),
        facts="".join(f"<dt>{key}</dt><dd>{escape(text)}</dd>" for key, text in facts),
        evidence=_evidence(result),
        assessment=_assessment(assessment),
    )
    return text.encode(errors="replace")


def _in_words(result: Result, network: Network) -> list[str]:
    sizes, used = [len(nodes) for nodes in result.communities], result.attributes.used
    # The isolating marks keep a right-to-left name from turning the sentence around it.
    names = ", ".join(f"\u2068{name}\u2069" for name in list(used)[:10]) + " and more" * (
        len(used) > 10
    )
    basis = f"the links and from the nodes' attributes ({names})" if used else "the links alone"
    pairs = counted(network.each_link_once().nnz, "linked pair")
    lines = [f"The network has {counted(len(result.nodes), 'node')} and {pairs}."]
    lines.append(f"Its communities were found from {basis}.")
    if len(sizes) > 1:
        lines.append(
            f"The largest has {counted(sizes[0], 'node')}, and the smallest {sizes[-1]:,}."
        )
    if len(levels := result.levels) > 1:
        finest = max(levels[-1].membership) + 1
        lines.append(
            f"They divide further, over {len(levels)} levels, into {finest:,}. "
            f"The whole tree has a codelength of {result.hierarchical_codelength:.4f} bits."
        )
    return [" ".join(lines)]


def _assessment(assessment: Assessment | None) -> str:
    if assessment is None:
        return _paragraphs(
            [
                "This result was not assessed. Any search returns communities, even from noise; "
                "cme_plugin.assess, or --assess, tests whether they are real."
            ]
        )
    return _paragraphs(assessment._paragraphs("\u2068{}\u2069"))


def _evidence(result: Result) -> str:
    scores, chosen = result.evidence, max(result.membership, default=0) + 1
    if not scores:
        return ""
    verdict = f"The search chose {chosen}."
    if chosen == 1:
        verdict = "No split explains more than it costs, so there is nothing to find."
    rows = "".join(f"<tr><td>{k}</td><td>{score:.4f}</td></tr>" for k, score in scores.items())
    return (
        "<section id='evidence'><h2>How many communities</h2><p>Each count that was tried has a "
        f"score. Higher is better, and one community scores 0. {verdict} Where the curve is level, "
        f"other counts describe the network about as well.</p>{_curve(scores, chosen)}"
        "<details><summary>The scores</summary><table><tr><th>count</th><th>score</th></tr>"
        f"{rows}</table></details></section>"
    )


def _curve(scores: dict[int, float], chosen: int) -> str:
    low, high, most = min(0, *scores.values()), max(0, *scores.values()), max(2, *scores)

    def x(count: int) -> float:
        return round(60 + 520 * math.log(count) / math.log(most), 1)

    def y(score: float) -> float:
        return round(180 - 150 * (score - low) / (high - low or 1), 1)

    ticks: Sequence[int] = [a * 10**b for b in range(6) for a in (1, 2, 5) if a * 10**b <= most]
    points = " ".join(f"{x(count)},{y(score)}" for count, score in scores.items())
    parts = [
        f"<line x1='55' x2='585' y1='{y(0)}' y2='{y(0)}'/><polyline points='{points}'/>",
        *(f"<circle cx='{x(k)}' cy='{y(score)}' r='2.5'/>" for k, score in scores.items()),
        f"<circle class='chosen' cx='{x(chosen)}' cy='{y(scores[chosen])}' r='6'/>",
        f"<text x='{x(chosen)}' y='{y(scores[chosen]) - 12}'>{chosen}</text>",
        *(f"<text x='{x(count)}' y='202'>{count}</text>" for count in ticks),
        *(f"<text x='26' y='{y(score) + 4}'>{score:.2f}</text>" for score in sorted({low, high})),
        "<text x='320' y='222'>number of communities</text>",
    ]
    label = f"The score by the number of communities. The chosen count is {chosen}."
    return f"<svg viewBox='0 0 600 230' role='img' aria-label='{label}'>{''.join(parts)}</svg>"


def _paragraphs(texts: Iterable[str]) -> str:
    return "".join(f"<p>{escape(text)}</p>" for text in texts)
