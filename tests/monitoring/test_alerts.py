"""Each case has a sick installation and a sound one side by side. Only the sick one may fire."""

import re
from string import Template
from typing import NamedTuple

import pytest
import yaml

from tests.manual import ROOT
from tests.monitoring.shipped import ALERTS, PANELS, RULES
from worker.telemetry.metrics import Metrics


class Case(NamedTuple):
    alert: str
    series: dict
    """Sick and sound values of each series, one a minute from time 0. They are judged at 90 minutes."""
    labels: dict | None = None


def flat(sick, sound):
    return f"{sick}+0x90", f"{sound}+0x90"


NOW, DAY = 90 * 60, 86400
RECENT_AND_OLD = "0x79 1x10", "0x9 1x80"
NEW_REPLICA = "_x80 1x10", "_x80 0x10"
# The gaps lie an hour before the judgement, and at it.
MISSED_SCRAPE = "_x80 1x8 stale", "0x9 1x19 stale 1x59"
LONG_GAP = "0x9 stale _x70 1x8", "1x9 stale _x70 1x8"
CLOSED = "exdate_last_closed_day_timestamp_seconds"
MARKET = "exdate_market_closed_day_timestamp_seconds"
OLDEST = "exdate_oldest_action_timestamp_seconds"
DURATION = "exdate_transaction_duration_seconds"
CASES = [
    Case("ExdateDayCloseOverdue", {"exdate_actions_overdue": flat(1, 0)}),
    Case(
        "ExdatePartitionsDisagree",
        {f'{CLOSED} partition="0"': flat(DAY, DAY), f'{CLOSED} partition="1"': ("0x90", f"0x84 {DAY}x5")},
    ),
    Case("ExdateNoRecentClose", {CLOSED: flat(-8 * DAY, -6 * DAY)}),
    Case(
        "ExdateNoRecentClose",
        {CLOSED: flat(0, 0), f'{MARKET} market="XAMS"': flat(0, 0), f'{MARKET} market="XPAR"': flat(-8 * DAY, -DAY)},
        {"market": "XPAR"},
    ),
    Case(
        "ExdatePartitionsDisagree",
        {
            f'{MARKET} market="XAMS",partition="0"': flat(2 * DAY, 2 * DAY),
            f'{MARKET} market="XPAR",partition="0"': flat(DAY, DAY),
            f'{MARKET} market="XPAR",partition="1"': flat(0, DAY),
        },
        {"market": "XPAR"},
    ),
    Case("ExdateReplicaDown", {'up pod="a"': flat(1, 1), 'up pod="b"': ("0x90", "1x83 0x6")}, {"pod": "b"}),
    Case("ExdateReplicaDown", {"up": ("0 0 0 0 1 " * 18 + "0", "0x60 stale")}),
    Case(
        "ExdateRestarting",
        {"process_start_time_seconds": (" ".join(f"{start} stale _x5" for start in range(13)), "0x70 4200x19")},
    ),
    Case("ExdateNoSequencer", {"exdate_sequencer_active": ("0 stale _x5 " * 12 + "0 stale", "1x89 stale")}),
    Case(
        "ExdateTransactionsAborted",
        {'exdate_aborted_transactions_total role="partition"': (" ".join(f"{n}x4" for n in range(19)), "0x74 6x15")},
        {"role": "partition"},
    ),
    Case("ExdateActionLate", {"exdate_actions_late": ("1x90", "0x79 1x10")}),
    Case("ExdateActionHeld", {f'{OLDEST} status="held",reason="late"': flat(NOW - 600, NOW - 60)}, {"reason": "late"}),
    Case(
        "ExdateActionWaiting",
        {
            f'{OLDEST} status="waiting",reason="missing_price"': flat(0, NOW - 1800),
            f'{OLDEST} status="waiting",reason="preliminary"': flat(0, 0),
        },
        {"reason": "missing_price"},
    ),
    Case("ExdateInputCorrected", {"exdate_actions_input_corrected": ("0x79 1x10", "1x79 0x10")}),
    Case("ExdateInputCorrected", {"exdate_actions_input_corrected": ("1x90", "0x87 1x2")}),
    Case("ExdateBookSetAside", {"exdate_books_set_aside": ("0x79 1x10", "1x79 0x10")}),
    Case("ExdateCompensationDeadline", {"exdate_next_deadline_timestamp_seconds": flat(0, DAY)}),
    *(
        case
        for values in (RECENT_AND_OLD, NEW_REPLICA, MISSED_SCRAPE, LONG_GAP)
        for case in (
            Case("ExdateDeadLetters", {'exdate_rejections_total reason="conflict"': values}, {"reason": "conflict"}),
            Case(
                "ExdateAppliedWithWarning",
                {'exdate_warnings_total reason="large_rounding"': values},
                {"reason": "large_rounding"},
            ),
            Case("ExdateCashUnbalanced", {"exdate_cash_imbalances_total": values}),
            Case("ExdateHandlerFault", {"exdate_handler_faults_total": values}),
        )
    ),
    Case("ExdateDown", {'up pod="a"': flat(0, 0), 'up pod="b"': flat(0, 1)}),
    Case("ExdateDown", {"up": ("1x30 stale", "1x90")}),
    Case(
        "ExdateNoSequencer",
        {'exdate_sequencer_active pod="a"': flat(0, 0), 'exdate_sequencer_active pod="b"': flat(0, 1)},
    ),
    *(
        Case(
            "ExdatePartitionUnserved",
            {
                "exdate_journal_partitions": flat(2, 2),
                'exdate_partition_active partition="0"': (first, "1x90"),
                'exdate_partition_active partition="1"': ("1x30 stale", "1x90"),
            },
        )
        for first in ("1x90", "1x30 stale")
    ),
    Case("ExdateHeldUp", {'exdate_held_up role="sequencer"': flat(1, 0)}, {"role": "sequencer"}),
    Case("ExdateUnsafeTopics", {'exdate_unsafe_topics risk="retention"': flat(1, 0)}, {"risk": "retention"}),
    Case("ExdateClocksDisagree", {"exdate_inputs_ahead_of_clock_total": RECENT_AND_OLD}),
    Case("ExdateLagging", {"exdate_input_lag_records": flat(20000, 500)}),
    Case("ExdateLagging", {"exdate_journal_lag_records": ("20000x90", "0x84 20000x5")}),
    Case("ExdateInterruptions", {"exdate_interruptions_total": ("0+1x90", "0x84 6x5")}),
    Case(
        "ExdateSlowTransaction",
        {f"{DURATION}_count": ("0x79 9x10",) * 2, f'{DURATION}_bucket le="120.0"': ("0x79 8x10", "0x79 9x10")},
    ),
]


def scenario(alert, series, firing):
    rule = RULES[alert]
    expected = [{"exp_labels": rule["labels"] | labels, "exp_annotations": rule["annotations"]} for labels in firing]
    check = {"eval_time": f"{NOW}s", "alertname": alert, "exp_alerts": expected}
    return {"interval": "1m", "input_series": series, "alert_rule_test": [check]}


def installation(case, namespace):
    for series, (sick, sound) in case.series.items():
        name, _, labels = series.partition(" ")
        yield {
            "series": f'{name}{{job="exdate",namespace="{namespace}",service="exdate",{labels}}}',
            "values": sick if namespace == "sick" else sound,
        }


@pytest.mark.slow
def test_each_alert_fires_for_the_sick_installation_alone(promtool, tmp_path):
    assert {case.alert for case in CASES} == RULES.keys()
    tests = [scenario("ExdateDown", [], [{}])]
    for case in CASES:
        sick, sound = list(installation(case, "sick")), list(installation(case, "sound"))
        labels = {"namespace": "sick", "service": "exdate"} | (case.labels or {})
        tests += [scenario(case.alert, sick + sound, [labels]), scenario(case.alert, sound, [])]
    file = tmp_path / "tests.yaml"
    file.write_text(yaml.safe_dump({"rule_files": [str(ALERTS)], "evaluation_interval": "5m", "tests": tests}))
    promtool("test", "rules", file)


def test_a_missed_scrape_at_the_start_of_the_range_shows_no_lifetime_total(promtool, tmp_path):
    queries = [target["expr"] for panel in PANELS for target in panel.get("targets", []) if "offset" in target["expr"]]
    assert queries
    tests = []
    for query in queries:
        name = re.findall(r"exdate_\w+", query)[0]
        filled = Template(query).substitute(namespace="sound", service="exdate", __range="1h")
        series = list(installation(Case("", {name: ("", "0x9 1000x19 stale 1000x59")}), "sound"))
        check = {"expr": f"sum({filled}) or vector(0)", "eval_time": f"{NOW}s", "exp_samples": [{"value": 0}]}
        tests.append({"interval": "1m", "input_series": series, "promql_expr_test": [check]})
    file = tmp_path / "tests.yaml"
    file.write_text(yaml.safe_dump({"tests": tests}))
    promtool("test", "rules", file)


def test_each_alert_has_its_runbook_entry():
    entries = dict(re.findall(r"^### (\w+)\n\n(.+)", (ROOT / "docs/runbook.md").read_text(), re.MULTILINE))
    assert entries.keys() == RULES.keys()
    for name, rule in RULES.items():
        assert rule["annotations"]["runbook"] == f"docs/runbook.md#{name.lower()}"


@pytest.mark.parametrize("file", [ALERTS, ROOT / "helm/files/dashboard.json"], ids=lambda file: file.name)
def test_queries_name_only_metrics_that_exist(file):
    names = re.findall(r"\bexdate_\w+", file.read_text())
    exported = re.findall(r"^# TYPE (\w+)", Metrics().render().decode(), re.MULTILINE)
    assert {re.sub("_(bucket|count|sum)$", "", name) for name in names} <= set(exported)
