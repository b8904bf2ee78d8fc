"""Child processes that their parent stops, in its own order."""

import signal
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from worker.errors import UserError


class ChildFailed(UserError):
    """A child process did not do its job. The text names its log."""


def spawn(
    command: Sequence[str], log: Path, *, env: Mapping[str, str] | None = None, output: Path | None = None
) -> subprocess.Popen[bytes]:
    """Starts a process that appends to `log`, and its standard output to `output` if that is given.

    In a session of its own, it doesn't get the terminal's Ctrl-C.
    """
    with log.open("ab") as errors, (output or log).open("ab") as printed:
        return subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=printed, stderr=errors, env=env, start_new_session=True
        )


def end(process: subprocess.Popen[bytes], grace_seconds: float) -> None:
    """Asks the process to stop, and kills it when the grace runs out or a second Ctrl-C cuts it short."""
    try:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(grace_seconds)
    finally:
        process.kill()
        process.wait()


@contextmanager
def interrupt_on_termination() -> Iterator[None]:
    """Treats SIGTERM and a closed terminal as Ctrl-C, so that the children are stopped on the way out."""
    numbers = [number for number in signal.Signals if number.name in ("SIGTERM", "SIGHUP")]
    # One that is ignored, as under nohup, stays ignored.
    before = {n: signal.signal(n, signal.default_int_handler) for n in numbers if signal.getsignal(n) != signal.SIG_IGN}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
