"""Exchange rates. One for an action beats one for its book, and that beats one for all books."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

from contracts.currencies import PENCE, POUNDS
from contracts.outputs import Finding
from contracts.reference import ExchangeRate, FxRate
from contracts.state import Parity, Price
from handlers.book.dependencies import Dependencies
from handlers.book.step import Step
from handlers.kinds import rates_of
from handlers.rules.money import converted
from handlers.rules.rounding import EXACT, as_decimal


def receive_rate(step: Step, message: FxRate) -> None:
    """Stores an exchange rate. A later arrival corrects an earlier one, whichever way round either is quoted."""
    pair, parity = _stored(message)
    if step.book.fx_rates.get(pair, message.date.isoformat()) != parity:
        step.book.fx_rates.put(pair, parity, message.date.isoformat())


def exactly(
    step: Step, price: Price, currency: str, day: date, *, default: str | None = None, action_id: str = ""
) -> Decimal | Fraction | None:
    """The amount in `currency` at that day's rate, or None without one. See `converted` for `default`."""
    if (amount := converted(price, currency, default=default)) is not None:
        return amount
    if not price.amount:
        return price.amount
    (source, source_units), (target, target_units) = _major(price.currency or default or currency), _major(currency)
    key = f"{day} {_pair(source, target)} {action_id}".rstrip()
    parity = _parity(step, key)
    step.read("fx_rate", key, current_rate(step, key))
    if parity is None:
        return None
    rate = Fraction(parity.rate) if parity.base == source else 1 / Fraction(parity.rate)
    return Fraction(price.amount) / source_units * rate * target_units


def exchanged(step: Step, price: Price, currency: str, day: date, *, default: str | None = None) -> Decimal | None:
    found = exactly(step, price, currency, day, default=default)
    return None if found is None else as_decimal(found)


def wanted(source: str | None, target: str, day: date) -> str:
    """Names, for a status, the message that would convert between the two currencies."""
    return f"an fx_rate of {day} for {_pair(_major(source or target)[0], _major(target)[0])}"


def current_rate(step: Step, key: str) -> str | None:
    parity = _parity(step, key)
    if parity is None:
        return None
    return str(Fraction(parity.rate) ** (1 if key.split()[1].endswith(parity.base) else -1))


def with_rates(finding: Finding, read: Dependencies) -> Finding:
    """Adds the rates that were used to its inputs, each the way round that has the fewer digits."""
    rates = {}
    for used in (each for each in read.figures if each.figure == "fx_rate"):
        (day, pair), rate = used.key.split()[:2], Fraction(used.value)
        first, second = pair.split("/")
        quotes = {f"{second}_{first}": as_decimal(rate), f"{first}_{second}": as_decimal(1 / rate)}
        name = min(quotes, key=lambda each: len(quotes[each].as_tuple().digits))
        rates[f"fx_rate_{name}_{day}"] = f"{quotes[name]:f}"
    return finding.model_copy(update={"inputs": dict(sorted((finding.inputs | rates).items()))}) if rates else finding


def name_of(message: FxRate) -> str:
    """Names a rate by its day and pair."""
    return f"{message.date} {_stored(message)[0]}"


def parts_of(key: str) -> tuple[str, str]:
    """The day and pair of a rate that was read, and the action whose own rate would come first."""
    day, pair, action_id = (*key.split(" ", 2), "")[:3]
    return f"{day} {pair}", action_id


def _parity(step: Step, key: str) -> Parity | None:
    name, action_id = parts_of(key)
    day, pair = name.split()
    step.shared.rate_users.note(name, step.book.underlying)
    case = step.book.actions.get(action_id)
    announced = dict(map(_stored, rates_of(case.event) or ())) if case else {}
    # The rates for all books are kept in the one for input without an underlying.
    everyone = step.shared.books.get("")
    return (
        announced.get(pair)
        or step.book.fx_rates.get(pair, day)
        or (everyone.fx_rates.get(pair, day) if everyone else None)
    )


def _stored(given: ExchangeRate) -> tuple[str, Parity]:
    (base, base_units), (quote, quote_units) = _major(given.base), _major(given.quote)
    return _pair(base, quote), Parity(base, EXACT.divide(EXACT.multiply(given.rate, base_units), quote_units))


def _major(currency: str) -> tuple[str, int]:
    return (POUNDS, 100) if currency == PENCE else (currency, 1)


def _pair(one: str, other: str) -> str:
    return "/".join(sorted([one, other]))
