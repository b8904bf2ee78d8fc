"""Public files written by others. They are no part of the project; SAMPLES_DIR names a folder that has them."""

import csv
import os
from datetime import date
from pathlib import Path

import pytest


def sample(name):
    folder = os.environ.get("SAMPLES_DIR")
    if not folder:
        pytest.skip("SAMPLES_DIR is not set")
    return Path(folder, name)


def chain(name):
    """The share's close, and the rows of an option chain in the layout of QuantConnect's Lean."""
    with sample(f"chains/{name}").open() as file:
        share, *options = csv.DictReader(file)
    for row in options:
        row["expiry"] = str(date.fromisoformat(row.pop("#expiry")))
        row["kind"] = {"C": "call", "P": "put"}[row["right"]]
    return share["close"], options
