"""The curve of the mixture model's score against the number of communities."""

from collections.abc import Mapping
from typing import Any


def plot_evidence(evidence: Mapping[int, float], chosen: int, ax: Any) -> Any:
    """Draw the curve, and mark the count that was chosen."""
    if not evidence:
        raise ValueError("this result has no evidence to plot; search with n_communities='auto'")
    try:
        from matplotlib import pyplot, ticker  # noqa: PLC0415
    except ImportError as error:
        raise ImportError(
            "plot_evidence needs Matplotlib; install it with: pip install matplotlib"
        ) from error
    if ax is None:
        _, ax = pyplot.subplots(figsize=(6, 4), layout="constrained")
    ax.axhline(0, color="0.75", linewidth=1)
    ax.plot(list(evidence), list(evidence.values()), marker=".")
    ax.plot([chosen], [evidence[chosen]], "o", markersize=9, label=f"chosen: {chosen}")
    ax.set(xlabel="number of communities", ylabel="mixture score", xscale="log")
    ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(ticker.NullFormatter())
    ax.legend(frameon=False)
    return ax
