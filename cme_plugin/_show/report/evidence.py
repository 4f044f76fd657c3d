"""The page's section on the number of communities: the scores as a curve and as a table."""

import math

from cme_plugin._results.result import Result
from cme_plugin._show.report.views import other_counts

# The area of the curve, in a picture of 600 by 150.
_LEFT = 70
_WIDTH = 510
_BOTTOM = 105
_HEIGHT = 80
_ROUND_COUNTS = [digit * 10**power for power in range(6) for digit in (1, 2, 5)]


def evidence_section(result: Result) -> str:
    """The section's HTML, or nothing unless "auto" chose the count."""
    scores = result.evidence
    if not scores:
        return ""
    chosen = max(1, result._n_communities)
    best = result._choice.best_count or chosen
    held = {chosen, *other_counts(result)}
    verdict = f"The search chose {best}."
    if best != chosen:
        verdict = f"The search chose {best}, and this page is about {chosen}."
    elif chosen == 1:
        verdict = "No split explains more than it costs, so the search chose 1."
    if len(held) > 1:
        point = "a point" if len(held) == len(scores) else "a large point"
        verdict += f" Choose {point} to see that partition."
    rows = "".join(f"<tr><td>{k}</td><td>{score:.4f}</td></tr>" for k, score in scores.items())
    return (
        "<section id='evidence'><h2>How many communities</h2><p class='note'>A higher score is "
        f"better. Where the curve is level, other counts do about as well. {verdict}</p>"
        f"{_curve(scores, chosen, held)}<details><summary>The scores</summary><table><tr>"
        f"<th>count</th><th>score</th></tr>{rows}</table></details></section>"
    )


def _curve(scores: dict[int, float], chosen: int, held: set[int]) -> str:
    """An SVG of the score against the count, which is on a logarithmic axis."""
    lowest = min(0, *scores.values())
    highest = max(0, *scores.values())
    score_range = (highest - lowest) or 1
    largest_count = max(2, *scores.keys())

    def x(count: int) -> float:
        return round(_LEFT + _WIDTH * math.log(count) / math.log(largest_count), 1)

    def y(score: float) -> float:
        return round(_BOTTOM - _HEIGHT * (score - lowest) / score_range, 1)

    def point(count: int, score: float) -> str:
        place = f"cx='{x(count)}' cy='{y(score)}'"
        if count not in held:
            return f"<circle {place} r='2'/>"
        label = f"{count}, with a score of {score:.4f}"
        return (
            f"<circle {place} r='4' role='button' data-count='{count}' aria-label='{label}' "
            f"tabindex='{0 if count == chosen else -1}'><title>{label}</title></circle>"
        )

    line = " ".join(f"{x(count)},{y(score)}" for count, score in scores.items())
    count_ticks = [count for count in _ROUND_COUNTS if count <= largest_count]
    score_ticks = sorted({lowest, highest})
    parts = [
        f"<line x1='{_LEFT}' x2='{_LEFT + _WIDTH}' y1='{y(0)}' y2='{y(0)}'/>",
        f"<polyline points='{line}'/>",
        *(point(count, score) for count, score in scores.items()),
        f"<text x='{x(chosen)}' y='{y(scores[chosen]) - 11}'>{chosen}</text>",
        *(f"<text x='{x(count)}' y='127'>{count}</text>" for count in count_ticks),
        *(f"<text x='30' y='{y(score) + 4}'>{score:.3g}</text>" for score in score_ticks),
        "<text x='325' y='144'>number of communities</text>",
    ]
    label = "The score by the number of communities"
    return f"<svg viewBox='0 0 600 150' role='group' aria-label='{label}'>{''.join(parts)}</svg>"
