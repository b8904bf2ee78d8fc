"""Cuts a story that fails down to a short file for `exdate run`."""

import json

from tests.desk import Desk
from tests.simulator.feed import TIMER
from tests.simulator.trial import Trial, fault_in, send


def shrunk(story, fault, trial):
    """The story without every book, series, trade, event and flaw that this kind of fault does not need."""
    is_shorter = True
    while is_shorter:
        is_shorter, keys = False, list(trial(story.without()).play().story.keys)
        groups = [[key for key in keys if key[:2] == kind] for kind in dict.fromkeys(key[:2] for key in keys)]
        for group in [*groups, *([key] for key in keys)]:
            if not story.left_out.issuperset(group):
                found = fault_in(story.without(*group), trial)
                if found and found.kind == fault.kind:
                    story, fault, is_shorter = story.without(*group), found, True
    return story, fault


def needed(story, trial):
    """Its messages, without the prices and positions that make no difference to what exdate publishes."""
    messages = trial(story.without()).play().messages
    outputs = _outputs(story, messages)
    for place in reversed(range(len(messages))):
        shorter = messages[:place] + messages[place + 1 :]
        if "id" not in messages[place] and _outputs(story, shorter) == outputs:
            messages = shorter
    return messages


def _outputs(story, messages):
    desk = Desk(policy=story.policy)
    for message in messages:
        send(desk, message)
    return desk.outputs


def report(story, fault, folder, trial=Trial):
    story, fault = shrunk(story, fault, trial)
    messages = needed(story, trial)
    folder.mkdir(parents=True, exist_ok=True)
    file, policy = folder / f"story-{story.seed}.jsonl", folder / f"story-{story.seed}.toml"
    lines = ({name: value for name, value in each.items() if name != TIMER} for each in messages)
    file.write_text("".join(json.dumps(line) + "\n" for line in lines))
    policy.write_text(story.policy)
    timed = ", ".join(each["date"] for each in messages if TIMER in each)
    return (
        f"Seed {story.seed}: {fault}\n  It needs: {', '.join(sorted(trial(story).play().story.flaws)) or 'no flaw'}.\n"
        f"  exdate run --policy {policy} {file}  # {len(messages)} messages"
        + (f"\n  The timer closed {timed}, which a file cannot say." if timed else "")
    )
