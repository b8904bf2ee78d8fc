"""Warnings, corrected inputs and holds by a check, in the commands that read the worker's state."""

import json

from tests import messages as m
from tests.messages import ABC, THIRD, XYZ
from tests.worker import doubts as d
from worker.audit import stored
from worker.audit.topics import Topics
from worker.kafka.cluster import Cluster

WHO = ("--operator", "night-desk", "--reason", "checked against the notice")


async def exercises_loaded(site):
    async with Cluster.open(site.connection) as cluster:
        topics = Topics(site.connection, cluster)
        (log,) = await stored.state_logs(topics, THIRD)
        engine, _ = await stored.restored(topics, log, stored.ABOUT_EVENTS, flagged=True)
    return sorted(engine._store.book(THIRD).exercises.rows())


async def test_status_lists_what_is_flagged_until_it_is_decided(site):
    await site.create_topics(2)
    site.start_worker()
    sound = [m.series(name, underlying=THIRD) for name in ("C26", "OTHER")]
    sound += [m.exercise("X1", underlying=THIRD), m.exercise("X2", series_id="OTHER", underlying=THIRD)]
    await site.publish([*d.ONE_SIDED, *d.early_exercises(30, underlying=XYZ), *sound])
    await site.publish([m.series(strike="25.00", version=1, underlying=THIRD)])
    await site.processed()

    _, corrected, warned = site.command("status").stdout.split("\n\n")
    assert corrected.splitlines()[:2] == [
        "Applied on input that has since been corrected: 1",
        f"  {THIRD} X1 (exercise, revision 1, due 2007-04-27, input_corrected)",
    ]
    assert warned.splitlines()[:4] == [
        "Applied with warnings: 31 (1 unbalanced_positions, 30 unusual_exercise)",
        f"  {ABC} A1 (corporate_action, revision 1, due 2007-04-23)",
        "    Adjusted 1 series from 2007-04-24.",
        f"    Warning (unbalanced_positions): {d.UNBALANCED}",
    ]
    assert (warned.count(d.EUROPEAN), warned.splitlines()[-1]) == (19, "  and 11 more, which --flagged lists")
    assert site.command("status", "--flagged").stdout.count(d.EUROPEAN) == 30
    assert site.command("status", "--json").stdout == ""
    (line,) = site.command("status", "--json", "--flagged", "--underlying", ABC).stdout.splitlines()
    assert json.loads(line)["warnings"] == [{"reason": "unbalanced_positions", "detail": d.UNBALANCED}]
    assert await exercises_loaded(site) == ["X1"]

    # Ten contracts of 100 shares were delivered at 26.00, and now go at 25.00.
    shown = site.command("approve", "X1", "--yes", *WHO).stdout
    assert all(text in shown for text in ("applied (input_corrected)", " 26,000.00", "-25,000.00"))
    assert await exercises_loaded(site) == []
    assert "No applied event has" in site.command("status", "--flagged", "--underlying", THIRD).stdout


async def test_an_operator_sees_every_doubt_before_approving(site):
    await site.create_topics(1)
    site.start_worker()
    await site.publish(d.DISAGREEING)
    await site.processed()
    warning = f"Warning (unbalanced_positions): {d.UNBALANCED}"
    status = site.command("status").stdout
    assert all(text in status for text in ("due 2007-04-23, ratio_disagrees)", d.DISAGREES, warning))

    shown = " ".join(site.command("approve", "A1", "--dry-run", *WHO).stdout.split())
    now, then = shown.split("What will change:")
    assert all(text in now for text in ("held (ratio_disagrees)", d.DISAGREES, warning))
    assert all(text in then for text in ("A1 applied", f"Warning (ratio_disagrees): {d.DISAGREES}", warning))


async def test_preview_and_explain_see_a_rate_for_all_books(site):
    await site.create_topics(2)
    site.start_worker()
    await site.publish(
        [m.series(), m.share_price("20"), m.action(m.terms("cash_dividend", special="2", currency="USD"))]
    )
    await site.processed()
    assert "Publish the fx_rate" in site.command("preview", "--action", "A1", check=False).stderr
    await site.publish([m.fx_rate("1.25")])
    await site.processed()
    # 20 euros are 25 dollars, and (25 - 2) / 25 = 0.92.
    assert "Ratio 0.92000." in site.command("preview", "--action", "A1").stdout
    await site.publish([m.close(), m.fx_rate("1.6")])
    await site.processed()
    story = site.command("explain", "A1").stdout
    assert story.index('"rate": "1.6"') < story.index("-> applied (input_corrected)")


async def test_status_tells_when_markets_differ_in_their_last_close(site):
    await site.create_topics(1)
    site.start_worker()
    closes = [m.close("2007-04-20"), m.close(market="XPAR")]
    await site.publish([m.series(), m.series(market="XPAR", underlying=XYZ), *closes])
    await site.processed()
    assert "By market: XBRU 2007-04-20, XPAR 2007-04-23" in site.command("status").stdout
