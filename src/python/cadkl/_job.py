"""One call of the package: its keywords, limits, progress and warnings, and stopping it."""
from __future__ import annotations

import atexit
import contextlib
import contextvars
import difflib
import functools
import inspect
import os
import queue
import re
import textwrap
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar, cast

from . import _keywords, _values
from ._errors import Error, Warning, blame
from ._progress import bar_for_this_host

_Function = TypeVar("_Function", bound=Callable[..., Any])

_POLL_SECONDS = 0.05  # a signal that another thread receives wakes no wait
_MOST_THREADS = 1024

_current: contextvars.ContextVar[Job] = contextvars.ContextVar("job")
_running: dict[threading.Thread, Callable[[], None]] = {}
_exiting = threading.Event()


def in_own_words(message: str) -> str:
    """The library names the program's options: --max-memory becomes `max_memory`."""
    message = message.replace("cadkl_sampler_set_covariance_callback()", "load() as `covariance`")
    message = message.replace("'cadkl modes' or 'cadkl sample'", "load()")
    return re.sub(r"(?<![^\s(])--([a-z][a-z-]*)(?=[\s,;:)]|$)",
                  lambda option: "`" + _keywords.RENAMED.get(option[1], option[1].replace("-", "_")) + "`",
                  message)


class Job:
    def __init__(self, options: Mapping[str, Any]) -> None:
        with blame("threads"):
            self.threads = _values.whole(options.get("threads", 0), 0, _MOST_THREADS)
        with blame("max_memory"):
            self.max_memory = _values.size_in_bytes(options["max_memory"]) if "max_memory" in options else 0
        with blame("quiet"):
            self.quiet = _values.switch(options.get("quiet", False))
        progress = options.get("progress", not self.quiet)
        with blame("progress"):
            self.bar = bar_for_this_host() if not callable(progress) and _values.switch(progress) else None
        self.progress = progress if callable(progress) else self.bar.update if self.bar else None
        self.warnings: dict[str, None] = {}  # in their order, and each once
        self.reports: queue.SimpleQueue[tuple[str, float] | None] = queue.SimpleQueue()

    @staticmethod
    def current() -> Job:
        return _current.get()

    def warn(self, message: str) -> None:
        self.warnings[in_own_words(message)] = None

    def report(self, stage: str, fraction: float) -> None:
        self.reports.put((stage, fraction))

    def run(self, work: Callable[[], int], cancel: Callable[[], None]) -> int:
        """An exception here, such as KeyboardInterrupt, cancels the work and waits for its end. A second one
        gives up waiting."""
        if _exiting.is_set() and threading.current_thread() is not threading.main_thread():
            raise SystemExit
        outcome: list[Any] = []

        def attempt() -> None:
            try:
                outcome.append(work())
            except BaseException as error:
                outcome.append(error)
            self.reports.put(None)
            _running.pop(worker, None)

        worker = threading.Thread(target=attempt, name="cadkl", daemon=True)
        try:
            _running[worker] = cancel
            worker.start()
            self._follow()
        except BaseException:
            cancel()
            if worker.ident:
                worker.join()
            _running.pop(worker, None)
            raise
        worker.join()
        if _exiting.is_set() and threading.current_thread() is not threading.main_thread():
            raise SystemExit
        if isinstance(outcome[0], BaseException):
            raise outcome.pop()
        return cast(int, outcome[0])

    def _follow(self) -> None:
        last = None
        while True:
            try:
                last = self.reports.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                if self.bar and last:
                    self.bar.update(*last)
                continue
            if last is None:
                return
            if self.progress:
                self.progress(*last)

    @contextlib.contextmanager
    def entered(self) -> Iterator[None]:
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)
            if self.bar:
                self.bar.close()


@atexit.register
def _stop_all() -> None:
    """Calls on daemon threads must end before the library is unloaded under them."""
    _exiting.set()
    for worker, cancel in _running.copy().items():
        cancel()
        if worker.ident:
            worker.join()


os.register_at_fork(after_in_child=_running.clear)


def _refuse_unknown(function: str, options: Mapping[str, Any], known: list[str]) -> None:
    elsewhere = {**_keywords.RENAMED, "output": "write_samples() or write_modes()", "values": "array",
                 **dict.fromkeys(("points", "mesh") if "on" in known else (), "on")}
    for name in options:
        if name not in known:
            similar = elsewhere.get(name) or "".join(difflib.get_close_matches(name, known, 1))
            hint = f"; did you mean {similar}?" if similar else ""
            raise TypeError(f"{function}() takes no keyword '{name}'{hint}")


def command(keywords: Any) -> Callable[[_Function], _Function]:
    """For a function whose `**options` are those of this TypedDict. Refuses others, leaves out those that are
    None, and spells them out for help() and completion. The function runs as a Job."""
    def decorate(function: _Function) -> _Function:
        signature = inspect.signature(function)
        own = [item for item in signature.parameters.values() if item.kind is not item.VAR_KEYWORD]
        known = [*(item.name for item in own), *keywords.__annotations__]

        @functools.wraps(function)
        def run(*arguments: Any, **options: Any) -> Any:
            _refuse_unknown(function.__name__, options, known)
            options = {name: value for name, value in options.items()
                       if value is not None or name not in keywords.__annotations__}
            job = Job(options)
            try:
                with job.entered():
                    return function(*arguments, **options)
            except MemoryError as error:
                raise Error(f"out of memory: {error}", "memory") from None
            finally:
                for message in () if job.quiet else job.warnings:
                    warnings.warn(message, Warning, stacklevel=2)

        lines = _keywords.explain(keywords)
        spelt = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None)
                 for name in {**lines, **keywords.__annotations__}]
        setattr(run, "__signature__", signature.replace(parameters=own + spelt))
        listing = textwrap.indent("\n".join(lines.values()), "    ")
        run.__doc__ = f"{inspect.getdoc(function)}\n\nKeywords:\n{listing}"
        return cast(_Function, run)
    return decorate
