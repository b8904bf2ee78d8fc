"""Drives the real handlers with no broker, and reads their outputs as a consumer would: from the JSON."""

import json
from collections import defaultdict
from decimal import Decimal

from contracts import BUILT_IN, DayClosed, encode
from handlers import Engine, read_policy


def raw(message):
    return message if message is None or isinstance(message, bytes) else json.dumps(message).encode()


class Desk:
    def __init__(self, *messages, policy=""):
        self.engine = Engine(read_policy(policy) if policy else BUILT_IN, stored=True)
        self.outputs = []
        self.stored = {}
        self.send(*messages)

    def send(self, *messages):
        """Returns the outputs of these messages alone."""
        start = len(self.outputs)
        for message in messages:
            if isinstance(message, list):
                self.send(*message)
            else:
                self._take(self.engine.submit(raw(message), "test"))
        return self.outputs[start:]

    def timer(self, day):
        for outputs in self.engine.close(DayClosed(date=day), by_timer=True):
            self._take(outputs)

    def _take(self, outputs):
        self.outputs += [json.loads(encode(output)) for output in outputs]
        for fault in self.engine.take_faults():
            self.on_fault(fault)

    def on_fault(self, fault):
        raise fault.error

    def records(self):
        """What a compacted state topic would hold."""
        for key, value in self.engine.take_changes():
            if value is None:
                self.stored.pop(key, None)
            else:
                self.stored[key] = value
        return self.stored

    def restart(self):
        """In reverse order of key, since nothing may depend on the order in which records come back."""
        records, self.engine = self.records(), Engine(self.engine.policy, stored=True)
        for key in sorted(records, reverse=True):
            self.engine.restore(key, records[key])

    def of(self, type, *fields, **having):
        """The outputs of a type, or the named fields of each."""
        found = [o for o in self.outputs if o["type"] == type and all(o.get(k) == v for k, v in having.items())]
        if len(fields) == 1:
            return [output.get(fields[0]) for output in found]
        return [tuple(map(output.get, fields)) for output in found] if fields else found

    def status(self, action_id="A1"):
        return self.of("action_status", action_id=action_id)[-1]

    def state(self, action_id="A1"):
        status = self.status(action_id)
        return " ".join(filter(None, [status["status"], status.get("reason")]))

    def rejected(self):
        return self.of("rejection", "reason")

    def adjusted(self, **having):
        return self.of("series_adjusted", "strike", "lot_size", **having)

    def net(self):
        """Cash by account, without the accounts that net to nothing."""
        totals = defaultdict(Decimal)
        for account, amount in self.of("cash_instruction", "account", "amount"):
            totals[account] += Decimal(amount)
        return {account: str(total) for account, total in totals.items() if total}
