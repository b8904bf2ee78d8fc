"""Plays many stories: python -m tests.simulator [--stories N] [--first SEED] [--exchange]"""

import argparse
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from tests.simulator.exchange_trial import ExchangeTrial, story_with_exchange
from tests.simulator.shrink import report
from tests.simulator.story import Story
from tests.simulator.trial import Fault, Trial, fault_in
from tests.simulator.wrong_policy import WrongPolicyTrial
from worker.runtime import garbage_collection


def play(make, kind, seed):
    trial = kind(make(seed))
    try:
        trial.play().check()
        if seed % 10 == 0 and kind is Trial:
            WrongPolicyTrial(seed).play().check()
    except Fault as fault:
        return seed, str(fault), Counter()
    except Exception as error:
        error.add_note(f"in the story of seed {seed}")
        raise
    counts = Counter(messages=len(trial.messages), outputs=len(trial.desk.outputs), clean=not trial.story.flaws)
    counts["holds"] = len(trial.desk.of("action_status", status="held"))
    return seed, None, counts


def main():
    garbage_collection.relax()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stories", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, metavar="SEED")
    parser.add_argument("--shrink", type=int, default=3, metavar="N", help="how many failures to cut down to a file")
    parser.add_argument("--exchange", action="store_true", help="let an exchange list and name the contracts")
    given = parser.parse_args()
    make, kind = (story_with_exchange, ExchangeTrial) if given.exchange else (Story, Trial)
    seeds = range(given.first, given.first + given.stories)
    totals, failures = Counter(), []
    with ProcessPoolExecutor() as pool:
        for seed, fault, counts in pool.map(partial(play, make, kind), seeds, chunksize=10):
            totals += counts
            if fault:
                failures.append(seed)
                print(f"Seed {seed}: {fault[:400]}", flush=True)
    folder = Path(tempfile.gettempdir(), "exdate-simulator")
    for seed in failures[: given.shrink]:
        fault = fault_in(make(seed), kind)
        print(report(make(seed), fault, folder, kind) if fault else f"Seed {seed} fails under the wrong policy alone.")
    print(
        f"{given.stories:,} stories, {totals['clean']:,} of them with a clean feed: {totals['messages']:,} messages, "
        f"{totals['outputs']:,} outputs, {totals['holds']:,} holds and {len(failures):,} faults."
    )
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
