"""One FORM process, reached through python-form."""

from __future__ import annotations

import contextlib
import importlib.util
import os
import pkgutil
import shlex
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any

from hepform.errors import FormError


@contextlib.contextmanager
def _with_get_loader() -> Iterator[None]:
    """python-form calls pkgutil.get_loader on import, which warns in Python 3.12 and is gone in 3.14."""
    original = vars(pkgutil).get("get_loader")
    vars(pkgutil)["get_loader"] = lambda name: getattr(importlib.util.find_spec(name), "loader", None)
    try:
        yield
    finally:
        del vars(pkgutil)["get_loader"]
        if original:
            vars(pkgutil)["get_loader"] = original


with _with_get_loader():
    from form.formlink import FormLink


class FormStoppedError(Exception):
    """The FORM process has ended."""


class _Pipe:
    """The reading end of a pipe from FORM. python-form's own reader waits forever at end of file."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._unread = ""

    def fileno(self) -> int:
        return self._descriptor

    def read(self) -> str:
        if data := os.read(self._descriptor, 1 << 20):
            return data.decode("ascii", "replace")
        raise FormStoppedError

    def unread(self, text: str) -> None:
        self._unread = text + self._unread

    def read0(self) -> str:
        text, self._unread = self._unread, ""
        return text


class _Input:
    """The writing end of the pipe to FORM. What is not flushed is never sent, even by a forked child."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._parts: list[str] = []

    def write(self, text: str) -> None:
        self._parts.append(text)

    def flush(self) -> None:
        data, self._parts = memoryview("".join(self._parts).encode()), []
        try:
            while data:
                data = data[os.write(self._descriptor, data) :]
        except BrokenPipeError:
            raise FormStoppedError from None


def form_command() -> list[str]:
    """The command in the environment variable FORM, or else the FORM of the form-bin wheel."""
    if custom := os.environ.get("FORM", "").strip():
        return [custom] if os.path.isfile(custom) else shlex.split(custom)
    try:
        import form_bin
    except ImportError:
        raise FormError("FORM is missing: install form-bin, or set FORM to another FORM command") from None
    return form_bin.form_command[:1]


class Link(FormLink):
    """python-form's protocol on a process that we start and watch ourselves.

    python-form would keep a forked copy of Python beside FORM, and its log pipe can fill and deadlock.
    Here the log is an unlinked file, and the pipe that it expects only tells when FORM has died.
    """

    def __init__(self, command: list[str], buffers: Mapping[str, int]) -> None:
        self.command = command
        self.buffers = buffers
        self._descriptors: list[int] = []
        self._process: subprocess.Popen[bytes] | None = None
        self._scratch: Path | None = None
        self._log_file: IO[bytes] | None = None
        super().__init__()

    def open(self, args: Any = None, keep_log: Any = False) -> None:
        try:
            self._start()
        except FormStoppedError:
            cause, log = self.post_mortem()
            self.close()
            raise FormError(
                f"FORM ({shlex.join(self.command)}) {cause} as it started: {log[-500:]}", log
            ) from None
        except BaseException:
            self.close()
            raise

    def _start(self) -> None:
        self._scratch = Path(tempfile.mkdtemp(prefix="hepform-", dir=os.environ.get("FORMTMP")))
        self._log_file = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115
        # FORM works in a folder of its own, where it finds form.set and no odd path can confuse it.
        shutil.copy(self._INIT_FRM, self._scratch / "init.frm")
        (self._scratch / "form.set").write_text(
            "".join(f"{key} {size}\n" for key, size in self.buffers.items())
        )
        (form_in, to_form), (from_form, form_out), (alive, held) = os.pipe(), os.pipe(), os.pipe()
        self._descriptors = [to_form, from_form, alive]
        found = shutil.which(self.command[0])
        options = ["-t", ".", "-ts", ".", "-M", "-pipe", f"{form_in},{form_out}", "init.frm"]
        try:
            # In a session of its own, Ctrl-C at the terminal reaches only Python, which decides what to stop.
            self._process = subprocess.Popen(
                [os.path.abspath(found) if found else self.command[0], *self.command[1:], *options],
                stdin=subprocess.DEVNULL,
                stdout=self._log_file,
                stderr=subprocess.STDOUT,
                pass_fds=(form_in, form_out, held),
                cwd=self._scratch,
                start_new_session=True,
            )
        except OSError as error:
            raise FormError(
                f"cannot run FORM as {shlex.join(self.command)!r}: {error.strerror}. "
                "Correct the environment variable FORM, or unset it to use the FORM of form-bin"
            ) from None
        finally:
            for descriptor in (form_in, form_out, held):
                os.close(descriptor)
        results, source = _Pipe(from_form), _Input(to_form)
        source.write(f"{results.read().strip()},{os.getpid()}\n")
        source.flush()
        if results.read() != "OK":
            raise FormStoppedError
        # FORM holds its files open, so nothing but an empty folder need outlast a crash of Python.
        for file in self._scratch.iterdir():
            file.unlink()
        source.write(f"#prompt {self._PROMPT.strip()}\n#-\n")
        vars(self).update(
            _parentin=results, _parentout=source, _loggingin=_Pipe(alive), _log=None, _closed=False
        )

    @property
    def alive(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def clear_log(self) -> None:
        assert self._log_file
        self._log_file.truncate(0)

    def post_mortem(self) -> tuple[str, str]:
        """How the process ended, and what it printed."""
        assert self._process and self._log_file
        try:
            status = self._process.wait(timeout=5)
        except subprocess.TimeoutExpired:
            status = 0
        self._log_file.seek(0)
        log = self._log_file.read(1 << 20).decode(errors="replace")
        if status >= 0:
            return "stopped", log
        hint = " (perhaps for lack of memory)" if status == -signal.SIGKILL else ""
        return f"was killed by {signal.Signals(-status).name}{hint}", log

    def close(self) -> None:
        """Kill FORM, which holds nothing worth saving, and remove its files."""
        if self._process and self._process.poll() is None:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()
        if self._scratch:
            shutil.rmtree(self._scratch, ignore_errors=True)
        self.abandon()

    def abandon(self) -> None:
        """Let go of the process without touching it, as a forked child must."""
        if self._process and self._process.returncode is None:
            self._process.returncode = 0
        while self._descriptors:
            os.close(self._descriptors.pop())
        if self._log_file:
            self._log_file.close()
        self._process = self._scratch = self._log_file = None
        self._closed = True
