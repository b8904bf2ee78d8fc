"""A temporary folder for the data and logs of child processes."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from worker.local.processes import ChildFailed


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Removed afterwards, unless a child failed: that error points to a log in it."""
    folder = Path(tempfile.mkdtemp(prefix="exdate-"))
    keep = False
    try:
        yield folder
    except ChildFailed:
        keep = True
        raise
    finally:
        if not keep:
            shutil.rmtree(folder, ignore_errors=True)
