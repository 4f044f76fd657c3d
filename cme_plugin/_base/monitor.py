"""Progress and cancellation, shared by the threads of one search."""

import sys
import threading
import time
from typing import Any

_DELAY = 2.0  # seconds before a bar that was not asked for appears
_REDRAW = 0.1  # seconds between two drawings of the bar


class Stopped(Exception):
    """Ends a worker thread whose search was interrupted."""


class Monitor:
    """Searches call `pause` between kernels and report what they have reached."""

    def __init__(self, progress: bool | None = False, trials: int = 1, unit: str = "trial") -> None:
        self.shows = _is_watched() if progress is None else progress
        self._next_draw = time.monotonic() + (_DELAY if progress is None else 0)
        self._trials = trials
        self._done = 0
        self._unit = unit
        self._least_loss = float("inf")
        self._caption = ""  # says what has the least loss
        self._bar: Any = None
        self._stopped = False
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Monitor, ()  # another process has no bar to draw

    def pause(self) -> None:
        """Stop if the search was interrupted, and redraw the bar if it is time to."""
        if self._stopped:
            raise Stopped
        if self.shows and time.monotonic() >= self._next_draw:
            with self._lock:
                self._draw()

    def report(self, bits: float) -> None:
        """Note a codelength. The bar shows the shortest."""
        self._note(bits, f"codelength {bits:.4f} bits")

    def report_score(self, score: float, count: int) -> None:
        """Note a fit of the mixture model. The bar shows the best."""
        self._note(-score, f"score {score:.4f} at k = {count}")

    def count_trial(self) -> None:
        """Note that a trial has ended."""
        self._done += 1

    def _note(self, loss: float, caption: str) -> None:
        with self._lock:
            if loss < self._least_loss:
                self._least_loss = loss
                self._caption = caption
        self.pause()

    def close(self) -> None:
        """Stop any thread that still runs, and leave the bar in its last state."""
        with self._lock:
            if self._bar is not None:
                self._draw()
                self._bar.close()
            self._stopped = True

    def _draw(self) -> None:
        if self._stopped:
            return
        if self._bar is None:
            from tqdm.auto import tqdm  # noqa: PLC0415  (most runs end before they need it)

            self._bar = tqdm(total=self._trials, desc="content map", unit=self._unit)
        self._next_draw = time.monotonic() + _REDRAW
        self._bar.n = self._done
        self._bar.set_postfix_str(self._caption)


class Inner(Monitor):
    """For a whole search that is one step of a larger run: it stops with the run, unseen."""

    def __init__(self, outer: Monitor) -> None:
        super().__init__()
        self._outer = outer

    def pause(self) -> None:
        """Let the run stop, or redraw its bar."""
        self._outer.pause()


def _is_watched() -> bool:
    """Whether this runs in a notebook or on a terminal."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
