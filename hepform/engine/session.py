"""Running FORM programs in one shared process, which is restarted whenever it fails."""

from __future__ import annotations

import contextlib
import contextvars
import functools
import itertools
import os
import re
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from hepform.errors import FormError, UnsupportedError
from hepform.resources import data_folder, render
from hepform.version import __version__

if TYPE_CHECKING:
    from hepform.engine.link import Link

# Each retry multiplies every buffer by 4, because raising only one tends to hit the next.
RETRIES = 3
_BUFFERS = {
    "MaxTermSize": 40_000,
    "WorkSpace": 40_000_000,
    "SmallSize": 10_000_000,
    "LargeSize": 100_000_000,
    "TermsInSmall": 200_000,
    "SubSmallSize": 2_000_000,
    "SubLargeSize": 8_000_000,
    "SubTermsInSmall": 40_000,
    "MaxWildcards": 100,
    "FunctionLevels": 30,
}
_OVERFLOW = re.compile(
    r"overflow|too complex|too (?:large|small|big|many)|MaxTermSize|MaxNumberSize|SmallSize|SmallExtension"
    r"|TermsInSmall|LargeSize|MaxWildcards|FunctionLevels|nesting level|does not fit|sort buffer",
    re.IGNORECASE,
)
_NOISE = re.compile(r"Program terminating|Terminate called|Called from|sec out of|^\s*$|^T?FORM \d|^\s*#-")

_recordings: contextvars.ContextVar[tuple[tuple[Path, list[Path]], ...]] = contextvars.ContextVar(
    "recordings", default=()
)


@contextlib.contextmanager
def record_form(directory: str | os.PathLike[str]) -> Iterator[list[Path]]:
    """Save each FORM program run inside the `with` block as a `.frm` file that runs on its own.

    Gives the list of the files, which grows as they are written. No existing file is overwritten.
    """
    folder = Path(directory)
    folder.mkdir(parents=True, exist_ok=True)
    files: list[Path] = []
    token = _recordings.set((*_recordings.get(), (folder, files)))
    try:
        yield files
    finally:
        _recordings.reset(token)


def _record(script: str) -> None:
    for folder, files in _recordings.get():
        for count in itertools.count(len(files) + 1):
            path = folder / f"hepform_{count:03}.frm"
            with contextlib.suppress(FileExistsError), path.open("x", encoding="ascii") as file:
                file.write(script)
                files.append(path)
                break


@functools.cache
def library() -> str:
    """The FORM library as one text, so that no program depends on where hepform is installed."""
    folder = data_folder("form_procedures")
    text = (folder / "hepform.h").read_text().replace("#appendpath .\n", "")
    return re.sub(r"^#include- (\S+)$", lambda line: (folder / line[1]).read_text(), text, flags=re.MULTILINE)


def _buffers(level: int) -> dict[str, int]:
    return {name: size * 4**level for name, size in _BUFFERS.items()}


class Session:
    """Starts FORM when it is first needed, and lets one thread at a time use it."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._link: Link | None = None

    def run(self, program: Callable[[bool], str], optimised: bool = False) -> str:
        """Run `program(commented)` and return hfResult, after the optimiser's assignments if `optimised`."""

        def script() -> str:
            data = {"library": library(), "program": program(True), "optimised": optimised}
            return render("standalone.frm.j2", buffers=_buffers(level), version=__version__, **data)

        level = 0
        try:
            with self._lock:
                while True:
                    result, cause, log = self._attempt(program(False), optimised, level)
                    if result is not None:
                        return result
                    if level == RETRIES or "hepform:" in log or not _OVERFLOW.search(log):
                        raise _explain(cause, log, level, script())
                    level += 1
        finally:
            if _recordings.get():
                _record(script())

    def _attempt(self, program: str, optimised: bool, level: int) -> tuple[str | None, str, str]:
        from hepform.engine.link import FormStoppedError, Link, form_command

        command = form_command()
        try:
            if self._link and not (self._link.alive and self._link.command == command):
                self.close()
            if not self._link:
                self._link = Link(command, _buffers(level))
                self._link.write(f"{library()}\n.global")
                _close_at_exit(self)
            self._link.clear_log()
            self._link.write(program + ('\n#toexternal "%O"' if optimised else ""))
            result = self._link.read("hfResult")
            # .store forgets the declarations, so that no result depends on the programs before it.
            self._link.write(("#clearoptimize\nFormat O0;\n" if optimised else "") + ".store")
            if level:
                self.close()
            return result, "", ""
        except FormStoppedError:
            assert self._link
            try:
                return None, *self._link.post_mortem()
            finally:
                self.close()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        link, self._link = self._link, None
        if link:
            link.close()

    def after_fork(self) -> None:
        """The process belongs to the parent, and so may the lock."""
        if self._link:
            self._link.abandon()
        self._lock, self._link = threading.RLock(), None


_finalised: set[int] = set()


def _close_at_exit(session: Session) -> None:
    # Unlike atexit, this also runs when a worker of multiprocessing ends.
    from multiprocessing.util import Finalize

    if session is SHARED and os.getpid() not in _finalised:
        _finalised.add(os.getpid())
        Finalize(None, session.close, exitpriority=0)


def _explain(cause: str, log: str, level: int, script: str) -> Exception:
    if refusal := re.search(r"hepform: (.*?)Program terminating", log, re.DOTALL):
        return UnsupportedError(" ".join(refusal[1].split()))
    lines = [line.strip()[:300] for line in log.splitlines() if not _NOISE.search(line)]
    retried = f", also with buffers {4**level} times as large" if level else ""
    return FormError(f"FORM {cause}{retried}" + "".join(f"\n  {line}" for line in lines[:10]), log, script)


SHARED = Session()
os.register_at_fork(after_in_child=SHARED.after_fork)
