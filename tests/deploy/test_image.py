"""The real Dockerfile, built by buildah on a Debian base made here, and run against a real broker."""

import json
import os
import platform
import shutil
import signal
import ssl
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.kafka import market
from tests.kafka.installation import Installation, comparable
from tests.kafka.processes import PATIENCE, Worker

pytestmark = [pytest.mark.slow, pytest.mark.timeout(1200)]

PROJECT = Path(__file__).parents[2]
CA_BUNDLE = os.environ.get("PIP_CERT") or ssl.get_default_verify_paths().cafile
# `buildah run` can't make the root read-only. These mounts are private to the process, and end with it.
CONFINE = """
root=$1 user=$2; shift 2
mount --bind -o ro "$root" "$root"
mount -t proc -o ro proc "$root/proc"
exec chroot --userspec="$user" --groups= "$root" env -i "$@"
"""


def output_of(*command):
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, check=False)
    assert done.returncode == 0, f"{done.args} failed:\n{done.stdout[-3000:]}{done.stderr[-3000:]}"
    return done.stdout.strip()


@dataclass
class Image:
    root: Path
    config: dict

    def command(self, *program, settings=None):
        """Runs as process 1, with the image's user and variables, and with nowhere to write."""
        variables = [*self.config["Env"], *(f"{name}={value}" for name, value in (settings or {}).items())]
        confined = ["sh", "-ec", CONFINE, "sh", str(self.root), self.config["User"]]
        return ["unshare", "--mount", "--pid", "--fork", "--kill-child", *confined, *variables, *program]

    def exdate(self, *arguments, settings=None):
        return self.command(*self.config["Entrypoint"], *(arguments or self.config["Cmd"]), settings=settings)


class ContainedWorker(Worker):
    def __init__(self, command, log_file):
        self.log_file = log_file
        with log_file.open("wb") as log:
            self.process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)

    @property
    def pid(self):
        """`unshare` passes on its child's exit code, but no signals."""
        return int(Path(f"/proc/{self.process.pid}/task/{self.process.pid}/children").read_text())

    def status(self, field):
        lines = Path(f"/proc/{self.pid}/status").read_text().splitlines()
        return dict(line.split(":", 1) for line in lines)[field].split()


@pytest.fixture(scope="module")
def base():
    """This machine's Debian release, from the mirror that its apt uses."""
    if missing := [tool for tool in ("buildah", "debootstrap", "unshare") if not shutil.which(tool)]:
        pytest.fail(f"install {', '.join(missing)}", pytrace=False)
    if os.geteuid() != 0:
        pytest.fail("debootstrap and the read-only mount need root", pytrace=False)
    release = platform.freedesktop_os_release()["VERSION_CODENAME"]
    cached = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "exdate", f"base-{release}")
    if not cached.exists():
        wanted = f"Release: {release}", "Created-By: Packages", "Origin: Debian"
        mirrors = output_of("apt-get", "indextargets", "--format", "$(REPO_URI)", *wanted).split()
        assert mirrors, f"apt knows no Debian mirror for {release}: run `apt-get update`"
        cached.parent.mkdir(parents=True, exist_ok=True)
        # Renamed once whole, so that an interrupted run is not taken for a base.
        partial = Path(tempfile.mkdtemp(prefix="partial-base-", dir=cached.parent))
        partial.chmod(0o755)
        packages = "--include=python3,python3-venv,ca-certificates"
        output_of("debootstrap", "--variant=minbase", packages, release, partial, mirrors[0])
        partial.rename(cached)
    return cached


@pytest.fixture(scope="module")
def image(base, tmp_path_factory):
    store = tmp_path_factory.mktemp("containers")

    def buildah(*arguments):
        storage = "--storage-driver=vfs", f"--root={store / 'root'}", f"--runroot={store / 'run'}"
        return output_of("env", "BUILDAH_ISOLATION=chroot", "buildah", *storage, *arguments)

    try:
        empty = buildah("from", "scratch")
        buildah("add", empty, base, "/")
        buildah("commit", "--rm", empty, "exdate-base")
        secret = [f"--secret=id=ca-bundle,src={CA_BUNDLE}"] if CA_BUNDLE else []
        buildah("build", "--pull-never", "--build-arg=BASE_IMAGE=exdate-base", *secret, "--tag=exdate", PROJECT)
        config = json.loads(buildah("inspect", "--type=image", "exdate"))["OCIv1"]["config"]
        yield Image(Path(buildah("mount", buildah("from", "--pull-never", "exdate"))), config)
    finally:
        shutil.rmtree(store)


@pytest.fixture
def site(broker, tmp_path):
    installation = Installation(broker.bootstrap, tmp_path)
    # The image's own default would open the probes to the network.
    installation.settings["EXDATE_HTTP_HOST"] = "127.0.0.1"
    yield installation
    installation.close()


def test_image_declares_what_kubernetes_relies_on(image):
    assert image.config["User"] == "10001:10001"
    assert (image.config["Entrypoint"], image.config["Cmd"]) == (["exdate"], ["worker"])
    assert "EXDATE_HTTP_HOST=0.0.0.0" in image.config["Env"]


def test_image_holds_the_locked_versions_and_no_other_package(image):
    script = "import importlib.metadata as m; [print(d.name, d.version) for d in m.distributions()]"
    lines = output_of(*image.command("python3", "-c", script)).splitlines()
    installed = {canonicalize_name(name): f"=={version}" for name, version in map(str.split, lines)}
    python = output_of(*image.command("python3", "--version")).split()[1]
    pins = map(Requirement, (PROJECT / "requirements.lock").read_text().splitlines())
    locked = [pin for pin in pins if not pin.marker or pin.marker.evaluate({"python_full_version": python})]
    assert installed.pop("exdate")
    assert installed == {pin.name: str(pin.specifier) for pin in locked}


def test_build_leaves_no_source_folder_or_certificate_behind(image, base):
    def files(root):
        return {path.relative_to(root) for path in root.rglob("*") if not path.is_symlink() and path.is_file()}

    added = files(image.root) - files(base)
    assert {path.parts[:2] for path in added} == {("opt", "exdate")}
    assert not [path for path in added if b"-----BEGIN CERTIFICATE-----\n" in (image.root / path).read_bytes()]


@pytest.mark.parametrize("folder", ["/", "/tmp", "/var/tmp", "/opt/exdate"])
def test_the_root_that_these_tests_use_is_read_only(image, folder):
    done = subprocess.run(image.command("touch", f"{folder}/probe"), capture_output=True, text=True, check=False)
    assert "Read-only file system" in done.stderr


async def test_worker_settles_unprivileged_on_a_read_only_root_and_stops_on_sigterm(image, site):
    messages = [message for day in market.trading_days() for message in day]
    output_of(*image.exdate("topics", "create", "--partitions=2", settings=site.settings))
    worker = ContainedWorker(image.exdate(settings=site.settings), site.folder / "worker.log")
    site.workers.append(worker)
    worker.ready()
    assert set(worker.status("Uid") + worker.status("Gid")) == {"10001"}
    assert int(worker.status("CapEff")[0], 16) == 0
    assert worker.status("NSpid")[-1] == "1"
    assert os.statvfs(f"/proc/{worker.pid}/root").f_flag & os.ST_RDONLY

    await site.publish(messages)
    outputs = await site.outputs()
    assert any(output["type"] == "cash_instruction" for output in outputs)
    assert comparable(outputs) == comparable(site.without_broker(messages))

    os.kill(worker.pid, signal.SIGTERM)
    assert worker.process.wait(PATIENCE) == 0
    assert worker.logs()[-1]["event"] == "stopped"
