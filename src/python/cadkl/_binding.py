"""The library's functions, with the types that the headers give them: `c.solve` is cadkl_solve().

The caller leaves out the context, `err`, and the places for a new handle or a JSON text; these two are
returned. A failure raises Error. Each argument's type is checked here, but the length of an array is the
caller's care.
"""
from __future__ import annotations

import contextlib
import ctypes
import functools
import json
import os
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from . import _headers, _values
from ._errors import Error
from ._headers import Declaration
from ._job import Job, in_own_words

if TYPE_CHECKING:
    from ._covariance import Callback

try:
    _library = ctypes.CDLL(str(_headers.LIBRARY))
except OSError as cause:
    raise ImportError(f"cannot load the cadkl library: {cause}; build or install cadkl again") from None

_free = ctypes.CDLL(None).free
_free.argtypes, _free.restype = [ctypes.c_void_p], None

_SCALARS: dict[str, Any] = {
    "double": ctypes.c_double, "int": ctypes.c_int, "size_t": ctypes.c_size_t, "int64_t": ctypes.c_int64,
    "uint64_t": ctypes.c_uint64, "uint8_t": ctypes.c_uint8,
    **dict.fromkeys(_headers.ENUMERATIONS, ctypes.c_int)
}
_STATUS_NAMES = {value: name for name, value in _headers.ENUMERATIONS["cadkl_status"].items()}


def _c_type(declared: Declaration) -> Any:
    if declared.depth:
        return ctypes.c_char_p if declared[1:] == ("char", 1, True) else ctypes.c_void_p
    return None if declared.base == "void" else _SCALARS[declared.base]


@functools.lru_cache(maxsize=None)
def _function(name: str) -> Any:
    result, parameters = _headers.FUNCTIONS[name]
    function = _library[name]
    function.restype, function.argtypes = _c_type(result), [_c_type(item) for item in parameters]
    return function


def callback(name: str, function: Callable[..., object]) -> Any:
    result, parameters = _headers.CALLBACKS[name]
    return ctypes.CFUNCTYPE(_c_type(result), *map(_c_type, parameters))(function)


def view(address: int | None, count: int, base: str = "double") -> NDArray[Any]:
    """The library's own memory, to be copied before its owner goes."""
    kind = _SCALARS[base]
    if not (address and count):
        return np.empty(0, kind)
    return np.frombuffer((kind * count).from_address(address), kind)


class Handle:
    """One of the library's objects. It keeps alive what it was made from or given."""

    def __init__(self, kind: str, address: int, owned: bool, needs: list[Handle]) -> None:
        self.kind, self.address, self.needs = kind, address, set(needs)
        self.destroy = _function(f"{kind}_destroy") if owned else None
        self.lock = threading.Lock()
        self.callback: Callback | None = None

    def __del__(self) -> None:
        if getattr(self, "destroy", None) and self.destroy:
            self.destroy(self.address)

    def __reduce__(self) -> NoReturn:
        raise TypeError("of cadkl's objects only fields and results can be pickled or copied")


def _scalar(declared: Declaration, value: Any) -> float:
    if declared.base in _headers.ENUMERATIONS:
        members = _headers.ENUMERATIONS[declared.base]
        return members[_values.choice(value, members)]
    if declared.base == "double":
        return _values.number(value)
    limits = np.iinfo(np.dtype(_SCALARS[declared.base]))
    return _values.whole(value, limits.min, limits.max)


def _argument(declared: Declaration, value: Any) -> Any:
    """The result holds on to the memory that it points to."""
    if not declared.depth:
        return _scalar(declared, value)
    if value is None:
        return None
    if declared.base == "char" and declared.depth == 1:
        return _values.text(value)
    if declared.base == "char":
        texts = [None if item is None else _values.text(item) for item in value]
        return (ctypes.c_char_p * len(texts))(*texts)
    if isinstance(value, Handle) and value.kind == declared.base:
        return value.address
    if declared.base in _headers.CALLBACKS:
        return value
    if isinstance(value, ctypes.c_void_p) and declared.depth == 2:
        return ctypes.byref(value)
    if isinstance(value, np.ndarray) and value.dtype == _SCALARS.get(declared.base) and value.flags.carray:
        return value.ctypes.data_as(ctypes.c_void_p)
    raise TypeError(f"{declared.name} must point to {declared.base}")


def _is_supplied(declared: Declaration) -> bool:
    return declared.name in ("context", "err", "out", "json")


def _run(job: Job, work: Callable[[Handle], int], callbacks: list[Callback]) -> int:
    """On a thread of its own, so that this one can take Ctrl-C and show the progress."""
    context: Handle = c.context_create()
    # A function of points is called so often that threads would only queue for the interpreter.
    alone = any(not item.covariance.of_distance for item in callbacks)
    c.context_set_threads(context, job.threads or (1 if alone else 0))
    c.context_set_max_memory(context, job.max_memory)
    warn = callback("cadkl_warning_fn", lambda message, _user: job.warn(os.fsdecode(message)))
    report = callback("cadkl_progress_fn",
                      lambda stage, fraction, _user: job.report(stage.decode(), fraction))

    def start() -> int:
        c.context_set_warning(context, warn, None)
        c.context_set_progress(context, report if job.progress else None, None)
        return work(context)

    def cancel() -> None:
        c.context_cancel(context)
        for item in callbacks:
            item.stopped.set()

    try:
        return job.run(start, cancel)
    finally:
        if any(item.covariance.form == "single" and not item.covariance.of_distance for item in callbacks):
            job.warn("the covariance takes one pair of points at a time, which is very slow; write it for "
                     "arrays, as with axis=-1, or best for an array of distances r")


def _call(name: str, *given: Any) -> Any:
    function, (result, parameters) = _function(name), _headers.FUNCTIONS[name]
    is_long = any(item.name == "context" for item in parameters) and not name.startswith("cadkl_context_")
    wanted = [item for item in parameters if not _is_supplied(item) or item.name == "context" and not is_long]
    if len(given) != len(wanted):
        raise TypeError(f"{name}() takes {len(wanted)} arguments, not {len(given)}")
    message, made = ctypes.create_string_buffer(_headers.MESSAGE_SIZE), ctypes.c_void_p()
    arguments = {"err": message, "out": ctypes.byref(made), "json": ctypes.byref(made),
                 **{item.name: _argument(item, value) for item, value in zip(wanted, given)}}
    handles = [value for value in given if isinstance(value, Handle)]
    changed = [value for item, value in zip(wanted, given) if isinstance(value, Handle) and not item.constant]
    callbacks = [handle.callback for handle in handles if handle.callback]
    results: list[Any] = []

    def work(context: Handle | None) -> Any:
        """Holds all that the call needs, in case the caller stops waiting for it."""
        arguments.update({"context": context.address} if context else {})
        with contextlib.ExitStack() as locks:
            for handle in changed:
                locks.enter_context(handle.lock)
            value = function(*(arguments[item.name] for item in parameters))
        if made.value:
            declared = next(item for item in parameters if item.name in ("out", "json"))
            results.append(_adopt(declared, made.value, handles))
        return value

    value = _run(Job.current(), work, callbacks) if is_long else work(None)
    for failed in callbacks if is_long else ():
        if failed.raised:
            raise failed.raised[0]
    if result.base == "cadkl_status" and value:
        raise Error(in_own_words(os.fsdecode(message.value)), _STATUS_NAMES.get(value, "unknown"))
    if changed and not results:
        changed[0].needs.update(set(handles) - set(changed))
    return results[0] if results else _result(result, value, handles)


def _adopt(declared: Declaration, address: int, needs: list[Handle]) -> Any:
    if declared.base != "char":
        return Handle(declared.base, address, True, needs)
    text = ctypes.string_at(address)
    _free(address)
    return json.loads(os.fsdecode(text))


def _result(declared: Declaration, value: Any, needs: list[Handle]) -> Any:
    if declared.base in _headers.ENUMERATIONS:
        return next(name for name, member in _headers.ENUMERATIONS[declared.base].items() if member == value)
    if declared.base in _headers.HANDLES and value:
        return Handle(declared.base, value, False, needs)
    return os.fsdecode(value) if isinstance(value, bytes) else value


def tabulate(getter: Any, handle: Handle, count: int) -> NDArray[np.int64]:
    """getter(handle, index) for each index, without the checks that would take most of the time."""
    function = functools.partial(_function(*getter.args), handle.address)
    return np.fromiter(map(function, range(count)), np.int64, count)


class _Functions:
    def __getattr__(self, name: str) -> Callable[..., Any]:
        if f"cadkl_{name}" not in _headers.FUNCTIONS:
            raise AttributeError(name)
        return functools.partial(_call, f"cadkl_{name}")


c = _Functions()
