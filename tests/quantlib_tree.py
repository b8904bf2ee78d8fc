"""One tree on QuantLib's CRR engine, for the model's tests and its benchmark."""

import math
from itertools import count

import QuantLib as ql

TODAY = ql.Date(2, 1, 2025)


class QuantLibTree:
    """QuantLib's probability is 1/2 + (r - q - vol²/2) √dt / (2 vol), which equals ours only as dt goes to zero.

    The yield q enters its tree nowhere else, so `value` picks the q that makes the two probabilities the same.
    """

    def __init__(self):
        ql.Settings.instance().evaluationDate = TODAY
        self.spot, self.rate, self.dividend_yield, self.volatility = (ql.SimpleQuote(0.0) for _ in range(4))
        year = ql.Actual365Fixed()
        self.process = ql.BlackScholesMertonProcess(
            ql.QuoteHandle(self.spot),
            ql.YieldTermStructureHandle(ql.FlatForward(TODAY, ql.QuoteHandle(self.dividend_yield), year)),
            ql.YieldTermStructureHandle(ql.FlatForward(TODAY, ql.QuoteHandle(self.rate), year)),
            ql.BlackVolTermStructureHandle(
                ql.BlackConstantVol(TODAY, ql.NullCalendar(), ql.QuoteHandle(self.volatility), year)
            ),
        )

    def load(self, option, spot, rate, steps):
        # Where T / n * n rounds to less than T, QuantLib 1.44 misses an American option's payoff at expiry. A tree
        # depends on time only through r T and vol² T, so a later expiry with both scaled down is the same tree.
        days = next(days for days in count(option.days) if days / 365 / steps * steps >= days / 365)
        self.scale = option.days / days
        self.interest, self.step_years = rate * self.scale, days / 365 / steps
        self.spot.setValue(spot)
        self.rate.setValue(self.interest)
        expiry = TODAY + days
        self.option = ql.VanillaOption(
            ql.PlainVanillaPayoff(ql.Option.Call if option.is_call else ql.Option.Put, option.strike),
            ql.AmericanExercise(TODAY, expiry) if option.is_american else ql.EuropeanExercise(expiry),
        )
        self.option.setPricingEngine(ql.BinomialCRRVanillaEngine(self.process, steps))

    def value(self, volatility, same_probability=True):
        volatility *= math.sqrt(self.scale)
        jump = volatility * math.sqrt(self.step_years)
        tilt = (math.exp(self.interest * self.step_years) - math.cosh(jump)) / math.sinh(jump)
        matching = self.interest - volatility**2 / 2 - tilt * jump / self.step_years
        self.dividend_yield.setValue(matching if same_probability else 0.0)
        self.volatility.setValue(volatility)
        return self.option.NPV()
