import os
import shutil
import subprocess

import pytest

from tests.kafka.conftest import site

__all__ = ["site"]


@pytest.fixture(scope="session")
def promtool():
    """CI must not go green by skipping the tests that need it."""
    if not (shutil.which("promtool") and shutil.which("prometheus")):
        problem = "prometheus and promtool are needed; Debian has them in the package prometheus"
        if os.environ.get("CI") == "true":
            pytest.fail(problem, pytrace=False)
        pytest.skip(problem)

    def call(*arguments, text=""):
        done = subprocess.run(["promtool", *arguments], input=text, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stdout + done.stderr

    return call
