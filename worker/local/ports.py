"""Ports on the loopback interface."""

import socket

from worker.errors import UserError

LOOPBACK = "127.0.0.1"


def free_port(*taken: int) -> int:
    """A port that nothing listens on now, other than those already promised to someone."""
    while True:
        with socket.create_server((LOOPBACK, 0)) as probe:
            port: int = probe.getsockname()[1]
        if port not in taken:
            return port


def require_free(port: int) -> None:
    try:
        socket.create_server((LOOPBACK, port)).close()
    except OSError as error:
        cause = (error.strerror or "").partition(" (")[0]
        raise UserError(f"can't listen on {LOOPBACK}:{port}: {cause}; choose another port") from error
