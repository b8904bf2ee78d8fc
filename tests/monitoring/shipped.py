"""The dashboard and the alert rules, as the chart ships them."""

import json

import yaml

from tests.manual import ROOT

ALERTS = ROOT / "helm/files/alerts.yaml"
RULES = {rule["alert"]: rule for group in yaml.safe_load(ALERTS.read_text())["groups"] for rule in group["rules"]}
PANELS = json.loads((ROOT / "helm/files/dashboard.json").read_text())["panels"]
