"""What the chart renders, and the values that it refuses."""

import json
import re
import tomllib

import kubernetes_validate
import pytest
import yaml

from tests.deploy.chart import CHART, container, helm, pod, render, variables
from tests.monitoring.shipped import RULES
from worker.cli import status, topics, worker

WORKER, JOB = "Deployment/exdate", "Job/exdate-topics"
ON = {"enabled": True}
NO_IDS = dict.fromkeys(("runAsUser", "runAsGroup", "fsGroup"))
PEER = {"namespaceSelector": {"matchLabels": {"kubernetes.io/metadata.name": "platform"}}}
FENCED = {"networkPolicy": ON | {"brokers": [PEER], "brokerPorts": [9093]}}
VALUES = {
    "default": {},
    "small": FENCED | {"replicas": 1, "topics": {"create": False}, "disruptionBudget": {"enabled": False}},
    "full": {
        "image": {"digest": f"sha256:{'0' * 64}", "pullSecrets": ["pull"]},
        "kafka": {
            "tls": ON | {"ca": {"secretName": "ca"}, "client": {"secretName": "client", "passwordKey": "phrase"}},
            "sasl": ON | {"username": "$(HOME)", "secretName": "login"},
        },
        "topics": {"sasl": {"username": "admin", "secretName": "admin"}},
        "worker": {
            "dayClose": "22:00",
            "dayCloseFrom": "2026-01-05",
            "shutdownTimeoutMs": 1_200_500,
            "stallTimeoutMs": 3_000_000,
            "setAside": ["NL00EXDT0013", "NL00EXDT0021"],
        },
        "policy": "  # {{ .Release.Name }} é\nretention_days = 400\n",
        "podLabels": {"team": "clearing", "app.kubernetes.io/component": "other"},
        "podAnnotations": {"example.test/owner": "clearing"},
        "nodeSelector": {"kubernetes.io/os": "linux"},
        "tolerations": [{"key": "clearing", "operator": "Exists"}],
        "serviceAccountName": "existing",
        "priorityClassName": "high",
        "serviceMonitor": ON | {"labels": {"release": "prometheus"}},
        "prometheusRule": ON,
        "dashboard": ON,
        "networkPolicy": FENCED["networkPolicy"] | {"scrapers": [PEER]},
    },
}
each_set = pytest.mark.parametrize("name", VALUES)


@pytest.fixture(scope="module")
def rendered():
    return {name: render(values) for name, values in VALUES.items()}


def workloads(resources):
    return [resource for resource in resources.values() if resource["kind"] in ("Deployment", "Job")]


@each_set
def test_helm_lint_passes(name):
    done = helm("lint", "--strict", values=VALUES[name])
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("version", ["1.27", "1.35"])
@each_set
def test_manifests_meet_the_kubernetes_schemas(rendered, name, version):
    for resource in rendered[name].values():
        # The validator has no schema of the Prometheus Operator's two kinds.
        if resource["apiVersion"] != "monitoring.coreos.com/v1":
            assert kubernetes_validate.validate(resource, version, strict=True) == version


@each_set
def test_pods_meet_the_restricted_standard(rendered, name):
    """Contexts are compared whole, so that any added privilege fails."""
    for workload in workloads(rendered[name]):
        spec = pod(workload)
        assert not {"hostNetwork", "hostPID", "hostIPC", "initContainers", "ephemeralContainers"} & spec.keys()
        assert all(volume.keys() <= {"name", "configMap", "projected"} for volume in spec.get("volumes", []))
        assert not any("hostPort" in port for port in container(workload).get("ports", []))
        assert spec["securityContext"] == dict.fromkeys(("runAsUser", "runAsGroup", "fsGroup"), 10001) | {
            "runAsNonRoot": True,
            "seccompProfile": {"type": "RuntimeDefault"},
        }
        assert container(workload)["securityContext"] == {
            "allowPrivilegeEscalation": False,
            "readOnlyRootFilesystem": True,
            "capabilities": {"drop": ["ALL"]},
        }


@pytest.mark.parametrize(("workload", "command"), [(WORKER, worker.command), (JOB, topics.create)])
def test_a_container_gets_only_variables_that_its_command_reads(rendered, workload, command):
    resource = rendered["full"][workload]
    assert variables(resource).keys() <= {option.envvar for option in command.params}
    assert pod(resource)["enableServiceLinks"] is False


def test_default_settings_are_the_workers_own(rendered):
    defaults = {option.envvar: str(option.default) for option in worker.command.params}
    differing = {name for name, value in variables(rendered["default"][WORKER]).items() if value != defaults[name]}
    assert differing == {"EXDATE_BOOTSTRAP_SERVERS", "EXDATE_HTTP_HOST", "EXDATE_POLICY_FILE"}
    assert variables(rendered["default"][JOB])["EXDATE_REPLICATION_FACTOR"] == "3"


def test_the_default_image_is_this_release(rendered):
    version = tomllib.loads((CHART.parent / "pyproject.toml").read_text())["project"]["version"]
    assert container(rendered["default"][WORKER])["image"] == f"example.test/exdate:{version}"


def test_large_numbers_and_dollars_reach_the_worker_as_written(rendered):
    env = {entry["name"]: entry["value"] for entry in container(rendered["full"][WORKER])["env"]}
    assert env["EXDATE_STALL_TIMEOUT_MS"] == "3000000"
    assert env["EXDATE_SASL_USERNAME"] == "$$(HOME)"


def test_books_to_set_aside_reach_the_worker_as_one_list(rendered):
    assert variables(rendered["full"][WORKER])["EXDATE_SET_ASIDE"] == "NL00EXDT0013,NL00EXDT0021"


def test_the_grace_period_follows_the_stop_deadline(rendered):
    periods = [pod(rendered[name][WORKER])["terminationGracePeriodSeconds"] for name in ("default", "full")]
    assert periods == [20 + 30 + 5, 1201 + 30 + 5]


def test_only_readiness_depends_on_the_broker(rendered):
    spec = container(rendered["default"][WORKER])
    paths = [spec[f"{kind}Probe"]["httpGet"]["path"] for kind in ("startup", "liveness", "readiness")]
    assert paths == ["/healthz", "/healthz", "/readyz"]
    assert spec["ports"] == [{"name": "http", "containerPort": 9464}]


def test_a_change_of_policy_rolls_the_pods_and_one_of_replicas_does_not(rendered):
    before = rendered["default"][WORKER]["spec"]["template"]
    assert render({"policy": "retention_days = 400"})[WORKER]["spec"]["template"] != before
    assert render({"replicas": 5})[WORKER]["spec"]["template"] == before


def test_selectors_find_the_workers_and_not_the_job(rendered):
    full = rendered["full"]
    labels = {name: full[name]["spec"]["template"]["metadata"]["labels"].items() for name in (WORKER, JOB)}
    for selector in (
        full[WORKER]["spec"]["selector"]["matchLabels"],
        full["Service/exdate"]["spec"]["selector"],
        full["PodDisruptionBudget/exdate"]["spec"]["selector"]["matchLabels"],
        full["NetworkPolicy/exdate"]["spec"]["podSelector"]["matchLabels"],
        *(spread["labelSelector"]["matchLabels"] for spread in pod(full[WORKER])["topologySpreadConstraints"]),
    ):
        assert [name for name in labels if selector.items() <= labels[name]] == [WORKER]
    assert full["NetworkPolicy/exdate-topics"]["spec"]["podSelector"]["matchLabels"].items() <= labels[JOB]


def test_the_job_needs_nothing_that_helm_creates_after_it(rendered):
    full = rendered["full"]
    fence, job = (full[name]["metadata"]["annotations"] for name in ("NetworkPolicy/exdate-topics", JOB))
    assert fence["helm.sh/hook"] == job["helm.sh/hook"] == "pre-install,pre-upgrade"
    assert int(fence["helm.sh/hook-weight"]) < int(job["helm.sh/hook-weight"])
    (volume,) = pod(full[JOB])["volumes"]
    assert {source["secret"]["name"] for source in volume["projected"]["sources"]} == {"ca", "client", "admin"}
    assert not {"Secret", "ServiceAccount"} & {resource["kind"] for resource in full.values()}


def test_no_scrapers_admits_nobody(rendered):
    spec = rendered["small"]["NetworkPolicy/exdate"]["spec"]
    assert "Ingress" in spec["policyTypes"]
    assert "ingress" not in spec


def test_a_monitor_that_the_network_policy_would_block_is_refused():
    done = helm("template", "exdate", values=FENCED | {"serviceMonitor": ON})
    assert done.returncode != 0
    assert "needs networkPolicy.scrapers" in done.stderr


def test_each_alert_links_to_its_runbook_entry():
    url = "https://example.test/a%20b/runbook.md"
    groups = render({"prometheusRule": ON | {"runbookUrl": url}})["PrometheusRule/exdate"]["spec"]["groups"]
    links = {rule["alert"]: rule["annotations"]["runbook_url"] for group in groups for rule in group["rules"]}
    assert links == {name: f"{url}#{name.lower()}" for name in RULES}


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        (None, {}),
        (NO_IDS, {}),
        (NO_IDS | {"runAsUser": 1_000_680_000}, {"runAsUser": 1_000_680_000}),
    ],
)
def test_the_fixed_ids_can_be_dropped_or_changed(given, kept):
    resources = render({"podSecurityContext": given})
    always = {"runAsNonRoot": True, "seccompProfile": {"type": "RuntimeDefault"}}
    assert [pod(resources[name])["securityContext"] for name in (WORKER, JOB)] == [always | kept] * 2


@pytest.mark.parametrize(("value", "field"), [("podLabels", "labels"), ("podAnnotations", "annotations")])
def test_the_jobs_own_metadata_wins_and_stays_off_the_workers(value, field):
    resources = render({value: {"mesh": "on", "team": "clearing"}, "topics": {value: {"mesh": "off"}}})
    found = [resources[name]["spec"]["template"]["metadata"][field] for name in (WORKER, JOB)]
    assert [(each["mesh"], each["team"]) for each in found] == [("on", "clearing"), ("off", "clearing")]


def test_the_runbooks_pod_is_valid_and_sets_only_what_the_commands_read():
    (text,) = re.findall(r"```yaml\n(.*?)```", (CHART.parent / "docs/runbook.md").read_text(), re.DOTALL)
    manifest = yaml.safe_load(text)
    assert kubernetes_validate.validate(manifest, "1.35", strict=True) == "1.35"
    assert variables({"spec": {"template": manifest}}).keys() <= {option.envvar for option in status.command.params}


def test_the_manuals_kubectl_commands_name_the_namespace():
    commands = re.findall(r"kubectl [^`\n]*", (CHART.parent / "docs/kubernetes.md").read_text())
    assert {command.startswith("kubectl -n clearing ") for command in commands} == {True}


def test_policy_alerts_and_dashboard_are_embedded_unchanged(rendered):
    full = rendered["full"]
    assert full["ConfigMap/exdate-policy"]["data"] == {"policy.toml": VALUES["full"]["policy"]}
    assert full["PrometheusRule/exdate"]["spec"] == yaml.safe_load((CHART / "files/alerts.yaml").read_text())
    assert full["ConfigMap/exdate-dashboard"]["data"] == {"exdate.json": (CHART / "files/dashboard.json").read_text()}


def test_the_monitor_scrapes_the_service_as_job_exdate(rendered):
    monitor, service = rendered["full"]["ServiceMonitor/exdate"]["spec"], rendered["full"]["Service/exdate"]
    assert monitor["selector"]["matchLabels"].items() <= service["metadata"]["labels"].items()
    (endpoint,) = monitor["endpoints"]
    assert endpoint["port"] == service["spec"]["ports"][0]["name"]
    assert endpoint["relabelings"] == [{"action": "replace", "targetLabel": "job", "replacement": "exdate"}]


def test_the_longest_and_oddest_release_name_gives_valid_names():
    resources = render({}, release="1." + "a" * 51)
    for name in (resource["metadata"]["name"] for resource in resources.values()):
        assert re.fullmatch(r"[a-z][a-z0-9-]{0,61}[a-z0-9]", name)


def test_every_object_of_the_schema_is_closed():
    def unclosed(node):
        own = [node] if "properties" in node and node.get("additionalProperties") is not False else []
        return own + [found for child in node.values() if isinstance(child, dict) for found in unclosed(child)]

    assert not unclosed(json.loads((CHART / "values.schema.json").read_text()))


@pytest.mark.parametrize(
    ("path", "value", "said"),
    [
        ("replica", 3, "'replica' not allowed"),
        ("kafka.tls.ca.secretname", "ca", "'secretname' not allowed"),
        ("resources.limits.memroy", "1Gi", "'memroy' not allowed"),
        ("podSecurityContext.runAsUser", 0, "/podSecurityContext/runAsUser"),
        ("prometheusRule.runbookUrl", "docs/runbook.md", "/prometheusRule/runbookUrl"),
        ("replicas", 0, "/replicas"),
        ("worker.dayClose", "24:00", "/worker/dayClose"),
        ("worker.dayClose", "22:00", "worker.dayCloseFrom"),
        ("worker.dayCloseFrom", "2026-01-05", "a time in worker.dayClose"),
        ("worker.stallTimeoutMs", 299_999, "at least 10 times"),
        ("image.repository", "", "Set image.repository"),
        ("kafka.bootstrapServers", "", "Set kafka.bootstrapServers"),
        ("kafka.tls.ca.secretName", "ca", "Set kafka.tls.enabled"),
        ("kafka.tls.client.passwordKey", "phrase", "needs kafka.tls.client.secretName"),
        ("kafka.sasl.secretName", "login", "Set kafka.sasl.enabled"),
        ("kafka.sasl.enabled", True, "both username and secretName"),
        ("networkPolicy.enabled", True, "needs networkPolicy.brokers"),
    ],
)
def test_a_wrong_value_is_refused_by_name(path, value, said):
    for key in reversed(path.split(".")):
        value = {key: value}
    done = helm("template", "exdate", values=value)
    assert done.returncode != 0
    assert said in done.stderr
