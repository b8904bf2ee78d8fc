"""The chances of one story. Each has a key and its own dice, so leaving one out changes none of the others."""

import random

from tests.simulator.markets import PRESETS

# Faults whose feed is written for the ratio method on standard series.
OF_RATIOS_ONLY = {"ratio upside down", "terms corrected", "split slips", "list adjusted early", "old isin", "rumour"}
OF_RATIOS_ONLY |= {"action after the end", "reference slips", "two banks", "exercise price slips"}


class Story:
    def __init__(self, seed, left_out=frozenset(), *, flaws=None, with_timer=True, **settings):
        """`flaws` names the only faults that the feed may have. By default the seed chooses some, or none."""
        self.seed, self.left_out = seed, left_out
        self.keys = {}
        dice = self.dice("settings")
        self.snapshots = dice.random() < 0.4
        self.strict = dice.random() < 0.4
        self.closes_by_name = dice.random() < 0.4
        self.one_sided = not self.strict and dice.random() < 0.1
        self.position_days = dice.choice([1, 7, 7])
        self.share_of_flaws = dice.choice([0, 0.15, 0.3, 0.6])
        self.venue = dice.choice(list(PRESETS)) if dice.random() < 0.3 else None
        """The one market of a story with packages, and with that venue's own methods."""
        self.approvals = dice.choice([1, 1, 1, 2])
        self.only, self.with_timer, self._settings = flaws, with_timer, settings
        vars(self).update(settings)
        self.closes_by_name &= not self.venue
        self._has = {}

    @property
    def policy(self):
        preset = (
            f'[markets.{self.venue}]\npreset = "{PRESETS[self.venue]}"\n' if self.venue not in (None, "XBRU") else ""
        )
        return (
            f'positions = "{"snapshots" if self.snapshots else "changes"}"\n'
            f'checks = "{"strict" if self.strict else "standard"}"\n'
            f"approvals = {self.approvals}\n"
            f"position_days = {self.position_days}\n"
            f"[markets.XBRU]\nmultiply_positions = true\n{preset}"
        )

    def dice(self, *key):
        return random.Random(f"{self.seed} {key}")

    def happens(self, odds, *key):
        """Dice for the details if it does."""
        dice = self.dice(*key)
        if dice.random() >= odds or key in self.left_out:
            return None
        self.keys[key] = None
        return dice

    def flaw(self, name, odds, *key):
        if name not in self._has:
            is_chosen = self.dice("has", name).random() < self.share_of_flaws
            is_chosen &= not self.venue or name not in OF_RATIOS_ONLY
            self._has[name] = is_chosen if self.only is None else name in self.only
        return self.happens(odds, "flaw", name, *key) if self._has[name] else None

    @property
    def flaws(self):
        """Those that have happened."""
        return {key[1] for key in self.keys if key[0] == "flaw"}

    def without(self, *keys):
        return Story(
            self.seed, self.left_out | set(keys), flaws=self.only, with_timer=self.with_timer, **self._settings
        )
