"""The page's section on the number of communities: the scores as a curve and as a table."""

import math

from cme_plugin._results.result import Result

# The area of the curve, in a picture of 600 by 230.
_LEFT = 60
_WIDTH = 520
_BOTTOM = 180
_HEIGHT = 150
_ROUND_COUNTS = [digit * 10**power for power in range(6) for digit in (1, 2, 5)]


def evidence_section(result: Result) -> str:
    """The section's HTML, or nothing unless "auto" chose the count."""
    scores = result.evidence
    if not scores:
        return ""
    chosen = max(1, result._n_communities)
    if result._choice.best_count not in (None, chosen):
        verdict = f"The search chose {result._choice.best_count}, and this page shows {chosen}."
    elif chosen == 1:
        verdict = "No split explains more than it costs, so there is nothing to find."
    else:
        verdict = f"The search chose {chosen}."
    rows = "".join(f"<tr><td>{k}</td><td>{score:.4f}</td></tr>" for k, score in scores.items())
    return (
        "<section id='evidence'><h2>How many communities</h2><p>Each count that was tried has a "
        f"score. Higher is better, and one community scores 0. {verdict} Where the curve is level, "
        f"other counts describe the network about as well.</p>{_curve(scores, chosen)}"
        "<details><summary>The scores</summary><table><tr><th>count</th><th>score</th></tr>"
        f"{rows}</table></details></section>"
    )


def _curve(scores: dict[int, float], chosen: int) -> str:
    """An SVG of the score against the count, which is on a logarithmic axis."""
    lowest = min(0, *scores.values())
    highest = max(0, *scores.values())
    score_range = (highest - lowest) or 1
    largest_count = max(2, *scores.keys())

    def x(count: int) -> float:
        return round(_LEFT + _WIDTH * math.log(count) / math.log(largest_count), 1)

    def y(score: float) -> float:
        return round(_BOTTOM - _HEIGHT * (score - lowest) / score_range, 1)

    points = " ".join(f"{x(count)},{y(score)}" for count, score in scores.items())
    count_ticks = [count for count in _ROUND_COUNTS if count <= largest_count]
    score_ticks = sorted({lowest, highest})
    parts = [
        f"<line x1='55' x2='585' y1='{y(0)}' y2='{y(0)}'/>",
        f"<polyline points='{points}'/>",
        *(f"<circle cx='{x(count)}' cy='{y(score)}' r='2.5'/>" for count, score in scores.items()),
        f"<circle class='chosen' cx='{x(chosen)}' cy='{y(scores[chosen])}' r='6'/>",
        f"<text x='{x(chosen)}' y='{y(scores[chosen]) - 12}'>{chosen}</text>",
        *(f"<text x='{x(count)}' y='202'>{count}</text>" for count in count_ticks),
        *(f"<text x='26' y='{y(score) + 4}'>{score:.2f}</text>" for score in score_ticks),
        "<text x='320' y='222'>number of communities</text>",
    ]
    label = f"The score by the number of communities. The chosen count is {chosen}."
    return f"<svg viewBox='0 0 600 230' role='img' aria-label='{label}'>{''.join(parts)}</svg>"
