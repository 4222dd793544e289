"""A bar for long calls, in a terminal or a notebook."""
from __future__ import annotations

import html
import importlib
import shutil
import sys
import time
from typing import Any

_DELAY = 0.5  # seconds: a call that is over at once shows no bar
_INTERVAL = 0.1
_WIDTH = 24


class Bar:
    """Stands on one line of the terminal, and leaves nothing behind."""

    def __init__(self) -> None:
        self.due = time.monotonic() + _DELAY
        self.shown = False

    def update(self, stage: str, fraction: float) -> None:
        if time.monotonic() >= self.due:
            self.due = time.monotonic() + _INTERVAL
            self.shown = True
            self.draw(stage, min(1.0, max(0.0, fraction)))

    def close(self) -> None:
        if self.shown:
            self.erase()

    def draw(self, stage: str, done: float) -> None:
        line = f"[{'#' * int(done * _WIDTH):.<{_WIDTH}}] {done:4.0%} {stage}"
        print(f"\r{line[:shutil.get_terminal_size().columns - 1]}\033[K", end="", file=sys.stderr, flush=True)

    def erase(self) -> None:
        print("\r\033[K", end="", file=sys.stderr, flush=True)


class NotebookBar(Bar):
    output: Any = None

    def draw(self, stage: str, done: float) -> None:
        data = {"text/html": f'<progress value="{done:.3f}"></progress> {html.escape(stage)}',
                "text/plain": f"{done:4.0%} {stage}"}
        if self.output:
            self.output.update(data, raw=True)
        else:
            self.output = importlib.import_module("IPython.display").display(data, raw=True, display_id=True)

    def erase(self) -> None:
        if self.output:
            self.output.update({"text/plain": ""}, raw=True)


def bar_for_this_host() -> Bar | None:
    """None where the standard error is redirected."""
    if type(sys.stderr).__module__.startswith("ipykernel"):
        return NotebookBar()
    try:
        return Bar() if sys.stderr.isatty() else None
    except (AttributeError, ValueError):  # there is none, or it is closed
        return None
