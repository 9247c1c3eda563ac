"""Compiling with numba, cached on disk."""

import contextlib
import hashlib
import sys
import threading
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from mpec_ndp.core.log import messages

Function = TypeVar("Function", bound=Callable[..., Any])
_PACKAGE = Path(__file__).parent.parent
_FIRST_CALL = threading.RLock()


def compiled(function: Function) -> Function:
    """Compile a function that releases the GIL, so Python threads run it in parallel."""
    return _jit(function)


def compiled_without_allocation(function: Function) -> Function:
    """For inner loops: turning numba's runtime off removes atomic reference counts on arrays."""
    return _jit(function, _nrt=False)


def inlined(function: Function) -> Function:
    return _jit(function, _nrt=False, forceinline=True)


def compiles(what: str) -> Callable[[Callable[[], None]], Callable[[], None]]:
    """Mark a function that first calls compiled code: it runs once, and announces a compile."""

    def decorate(first_call: Callable[[], None]) -> Callable[[], None]:
        @cache
        @wraps(first_call)
        def once() -> None:
            with _FIRST_CALL, event.install_listener("numba:compile", _Announcer(what)):
                first_call()
            with contextlib.suppress(OSError):
                (_cache_folder() / first_call.__name__).touch()

        return once

    return decorate


def is_on_disk(first_call: Callable[[], None]) -> bool:
    """Whether a function marked with `compiles` has run before, in any process."""
    return (_cache_folder() / first_call.__name__).exists()


class _Announcer(event.Listener):
    def __init__(self, what: str) -> None:
        self._what = what
        self._said = False

    def on_start(self, _: object) -> None:
        if not self._said:
            self._said = True
            messages.info("Compiling %s. This happens once, and is kept on disk.", self._what)

    def on_end(self, _: object) -> None:
        pass


def _jit(function: Function, **options: bool) -> Function:
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_cache_folder())
    try:
        jit = numba.njit(cache=True, nogil=True, error_model="numpy", **options)
        return cast(Function, jit(function))
    finally:
        numba.config.CACHE_DIR = users_folder


@cache
def _cache_folder() -> Path:
    """numba misses a change in a callee's file, so the cache is keyed on all compiled source."""
    digest = hashlib.sha256(f"{sys.version} {numba.__version__}".encode())
    digest.update((_PACKAGE / "core" / "tolerances.py").read_bytes())
    for path in sorted(_PACKAGE.glob("*/native/*.py")):
        digest.update(path.read_bytes())
    base = Path(numba.config.CACHE_DIR or _PACKAGE / "__pycache__")
    return base / f"compiled-{digest.hexdigest()[:16]}"
