"""A small market in which every kind of event happens, each to several underlyings."""

EVE, EX_DATE, DEADLINE = "2024-03-04", "2024-03-05", "2024-03-12"


def isin(number):
    body = f"NL{number:09d}"
    digits = "".join(str(int(character, 36)) for character in body)
    total = sum(sum(divmod(int(digit) * (2 - place % 2), 10)) for place, digit in enumerate(reversed(digits)))
    return f"{body}{-total % 10}"


def close(day):
    return {"type": "day_closed", "date": day}


def message(kind, underlying, /, **fields):
    return {"type": kind, "underlying": underlying, **fields}


def book(underlying, market="XAMS", day=EVE, expiry="2024-12-20", accounts=1):
    """A call, a put and a future, with prices, and positions that balance."""
    terms = {"market": market, "expiry": expiry, "lot_size": "100", "currency": "EUR"}
    messages = [message("share_price", underlying, date=day, price="24.00")]
    for name, fields in {
        "C": {"kind": "call", "strike": "10.00", "product_code": "ABC"},
        "P": {"kind": "put", "strike": "26.00", "product_code": "ABC"},
        "F": {"kind": "future", "product_code": "AB6"},
    }.items():
        messages.append(message("series", underlying, series_id=name, **terms, **fields))
        price = "24.10" if name == "F" else "3.15"
        messages.append(message("series_price", underlying, date=day, series_id=name, price=price))
        for number in range(accounts):
            for account, long, short in ((f"L{number}", 7, 0), (f"S{number}", 0, 7)):
                position = {"series_id": name, "account": account, "long": long, "short": short}
                messages.append(message("position", underlying, date=day, **position))
    return messages


def action(underlying, terms, **fields):
    return message("corporate_action", underlying, **{"id": "A1", "ex_date": EX_DATE, "terms": terms, **fields})


def transfer(underlying, day=EX_DATE):
    return message("compulsory_transfer", underlying, id="T1", published_at=f"{day}T07:30:00Z")


def trading_days(copies=2):
    """The input in three parts, with actions pending across each break."""
    first, second, third = [], [], []
    ratio = {"kind": "ratio", "ratio": "0.97317"}
    for copy in range(copies):
        o_class, paris, small, large, cancelled, halved, paid = (isin(10 * copy + n) for n in range(1, 8))
        for underlying in (o_class, cancelled, halved, paid):
            first += book(underlying)
        first += [*book(paris, "XPAR"), *book(small, "XPAR"), *book(large, "XBRU")]
        first += [
            action(o_class, ratio),
            action(paris, ratio),
            action(small, {"kind": "stock_dividend", "percentage": "4"}),
            action(large, {"kind": "stock_dividend", "percentage": "15"}),
            action(cancelled, {"kind": "split", "before": 1, "after": 2}),
            action(cancelled, {"kind": "split", "before": 1, "after": 2}, revision=2, status="cancelled"),
            message("position", paris, date=EVE, series_id="unlisted", account="L0", long=1, short=0),
            message("share_price", paris, date=EVE, price="-1"),
        ]
        exercise = {"date": EX_DATE, "series_id": "C", "contracts": 3, "reference_price": "23.40"}
        second += [
            action(o_class, ratio),
            action(paris, {"kind": "ratio", "ratio": "0.5"}),
            transfer(halved),
            transfer(paid),
            message("exercise", large, id="E1", account="L0", side="exercised", **exercise),
            message("exercise", large, id="E2", account="S0", side="assigned", **exercise),
        ]
        third += [
            message("compensation", paid, id="K1", action_id="T1", announced_at="2024-03-07T09:00:00Z", amount="11"),
            action(o_class, {"kind": "bonus_issue", "held": 4, "new": 1}, id="A2", ex_date="2024-03-08"),
        ]
    first += [b"not JSON", message("series", "NL0000000000"), close(EVE) | {"market": "XXXX"}]
    return first, [close(EVE), *second, close(EX_DATE)], [close(EVE), *third, close("2024-03-07"), close(DEADLINE)]
