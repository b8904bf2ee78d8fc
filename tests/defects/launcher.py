"""Runs `exdate` with a fault put in: launcher.py FAULT SUBJECT COMMAND..."""

import asyncio
import os
import sys
import threading
import time
from pathlib import Path

from handlers.adjustment import corporate_action
from worker.cli import main
from worker.kafka.writer import Writer
from worker.sequencing import sequencer


def program(fault, subject):
    return __file__, fault, str(subject)


def _after_adjusting(underlying, misbehave):
    """After, so that there are changes and outputs to take back."""
    adjust = corporate_action.adjust

    def faulty(step, *arguments):
        verdict = adjust(step, *arguments)
        if underlying in (None, step.book.underlying):
            misbehave()
        return verdict

    corporate_action.adjust = faulty


def _overpaying(amount):
    """Multiplies that amount by 100 on its way to the broker. The books know nothing of it."""
    right, wrong = (b'"amount":"%d.00"' % (times * int(amount)) for times in (1, 100))
    add = Writer.add

    def altered(writer, log, key, value, headers=None):
        add(writer, log, key, value.replace(right, wrong) if "cash" in log.topic else value, headers)

    Writer.add = altered
    Writer.add_all = lambda writer, log, key, records: [writer.add(log, key, *each) for each in records]


def _dying_in_snapshot(pieces):
    """Once the broker has that many batches of it."""
    send, left = Writer.send, int(pieces)

    async def fatal(writer):
        nonlocal left
        is_snapshot = asyncio.current_task().get_name().startswith("partition")
        await send(writer)
        if is_snapshot and not (left := left - 1):
            await writer._acknowledged()
            os._exit(9)

    Writer.send = fatal


def _raise():
    raise RuntimeError("a planted bug")


if __name__ == "__main__":
    _, fault, subject, *command = sys.argv
    if fault == "clock":
        sequencer._now_ms = lambda: int(Path(subject).read_text())
    elif fault == "dawdle":
        _after_adjusting(None, lambda: time.sleep(float(subject)))
    elif fault == "overpay":
        _overpaying(subject)
    elif fault == "die in snapshot":
        _dying_in_snapshot(subject)
    else:
        _after_adjusting(subject, {"raise": _raise, "hang": threading.Event().wait}[fault])
    main(command, prog_name="exdate")
