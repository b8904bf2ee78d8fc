"""A story that starts under a policy without equalisation. The desk notices, mends it, and approves what had run."""

from handlers import read_policy
from tests.desk import Desk
from tests.simulator.story import Story
from tests.simulator.trial import ROUNDS, Trial

MISTAKE = "[markets.XPAR]\nequalisation = false\n"


class WrongPolicyTrial(Trial):
    def __init__(self, seed):
        super().__init__(Story(seed, flaws=(), venue=None, one_sided=False))
        self.desk = Desk(policy=self.story.policy + MISTAKE)
        # After the first events have run, and before any more are announced.
        self._noticed_on = self.world.days[self.story.dice("noticed").randint(4, 8)]

    def _desk_works(self, shift):
        if shift == (self._noticed_on, True) and self._noticed_on:
            self._noticed_on = None
            self.desk.engine.set_policy(read_policy(self.story.policy))
            applied = [each for each in self.statuses.values() if each["status"] == "applied" and "ratio" in each]
            for status in applied:
                self._run_anew(status, shift)
        return super()._desk_works(shift)

    def _run_anew(self, status, shift):
        """A refusal leaves the event applied, and says what to send before the next approval."""
        key = status["underlying"], status["action_id"]
        self._send(list(self.operator.approve(status)), shift[0])
        for _ in range(ROUNDS):
            self._send(self.operator.answer(self.statuses[key], shift), shift[0])

    def check(self):
        self._nothing_is_stuck()
        self._no_contract_ends_twice()
        self._cash_and_shares_are_right()
        self._terms_are_right()
        return self
