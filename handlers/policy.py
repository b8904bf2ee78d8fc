"""Reads a policy file, and checks what the file's own format cannot."""

from contracts.policy import BUILT_IN, Policy, PolicyError
from contracts.policy_file import parse_policy
from handlers.rules import calendars


def read_policy(text: str) -> Policy:
    """The built-in policy with the overrides of a TOML file. A PolicyError names the key that is wrong."""
    policy = parse_policy(text)
    for mic, market in policy.markets.items():
        if market.calendar not in BUILT_IN.markets and not calendars.is_known(market.calendar):
            raise PolicyError(
                f"markets.{mic}.calendar must name a calendar of exchange_calendars, such as XAMS or XSWX "
                f"(got {market.calendar})"
            )
    return policy
