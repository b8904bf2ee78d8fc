"""Exact arithmetic, and the one way that exdate rounds: half away from zero."""

from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, DivisionByZero, Inexact, InvalidOperation
from fractions import Fraction

# Far more digits than a product of bounded inputs has. An operation that would lose one raises.
EXACT = Context(prec=1000, Emax=MAX_EMAX, Emin=MIN_EMIN, traps=[Inexact, InvalidOperation, DivisionByZero])
CONVERTED_DECIMALS = 12


def rounded(value: Decimal | Fraction, places: int) -> Decimal:
    """Rounds half away from zero. 10.05 halved is 5.025, which gives 5.03; Python's own rounding would give 5.02."""
    return _round(*value.as_integer_ratio(), places)


def divided(dividend: Decimal, divisor: Decimal, places: int) -> Decimal:
    """The exact quotient by a positive divisor, rounded once."""
    (a, b), (c, d) = dividend.as_integer_ratio(), divisor.as_integer_ratio()
    return _round(a * d, b * c, places)


def _round(numerator: int, denominator: int, places: int) -> Decimal:
    units = (2 * abs(numerator) * 10**places + denominator) // (2 * denominator)
    return Decimal(-units if numerator < 0 else units).scaleb(-places, EXACT)


def as_decimal(value: Decimal | Fraction) -> Decimal:
    """An amount that a rate has converted: exact where it can be written so, and else to 12 decimals."""
    if isinstance(value, Decimal):
        return value
    # A denominator that has only twos and fives divides this power of ten.
    is_exact = 10 ** value.denominator.bit_length() % value.denominator == 0
    return EXACT.divide(value.numerator, value.denominator) if is_exact else rounded(value, CONVERTED_DECIMALS)
