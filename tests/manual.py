"""The examples in the manual, so that tests can run them as they stand."""

import re
from pathlib import Path

ROOT = Path(__file__).parent.parent


def examples(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL)
