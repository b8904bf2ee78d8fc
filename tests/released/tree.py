"""The code of a release, taken from the project's history, to run beside this one."""

import io
import os
import shutil
import subprocess
import sys
import tarfile

import pytest

from tests.manual import ROOT

FIRST = "b23385f"
# Each with the format of its checkpoints.
RELEASES = {FIRST: 1, "ec1d809": 2}


def unpacked(folder, commit=FIRST):
    """CI must not go green by skipping what needs it."""
    command = ["git", "archive", commit, "contracts", "handlers", "worker", "pyproject.toml", "README.md"]
    try:
        archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        why = f"the project's history does not have {commit}"
        pytest.fail(why) if os.environ.get("CI") == "true" else pytest.skip(why)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def installed(folder, commit=FIRST):
    """Built and installed by pip, for PYTHONPATH. It shares this release's libraries, which the lock still pins."""
    source = unpacked(folder.with_name(f"{folder.name}-source"), commit)
    subprocess.run([sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", folder, source], check=True)
    return folder


def patched(folder, module, code):
    """Today's code with more at the end of one module: another release, of the same version and formats."""
    for package in ("contracts", "handlers", "worker"):
        shutil.copytree(ROOT / package, folder / package, ignore=shutil.ignore_patterns("__pycache__"))
    with (folder / module).open("a") as file:
        file.write(f"\n{code}\n")
    return folder


def on_path(folder):
    """The settings with which a command runs the code in that folder."""
    return {"PYTHONPATH": str(folder), "PYTHONSAFEPATH": "1"}
