"""Names this release: its version, and a digest of the code that decides the outputs.

The digest makes a mended build another release even if nobody raised its version.
"""

from hashlib import blake2b
from importlib.metadata import version
from pathlib import Path

import contracts
import handlers

_SUFFIXES = (".py", ".toml", ".zip")


def _digest_of_rules() -> str:
    digest = blake2b(digest_size=4)
    for package in (contracts, handlers):
        folder = Path(package.__path__[0])
        for name in sorted(file.relative_to(folder).as_posix() for file in folder.rglob("*")):
            if name.endswith(_SUFFIXES):
                digest.update(b"%b\0%b\0" % (name.encode(), (folder / name).read_bytes()))
    return digest.hexdigest()


# Worked out on import, so that it names the code that was loaded.
RELEASE = f"{version('exdate')}+{_digest_of_rules()}"
