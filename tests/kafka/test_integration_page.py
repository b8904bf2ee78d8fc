import subprocess
import sys

from tests.kafka.processes import environment
from tests.manual import examples


async def test_the_publisher_and_the_consumer_work(site, tmp_path):
    publisher, consumer = examples("docs/integration.md", "python")
    await site.create_topics(2)
    site.start_worker()
    assert run_both(publisher, consumer, environment(site.settings), tmp_path) == ["A 4.34 EUR\n", "B -4.34 EUR\n"]


def run_both(publisher, consumer, env, folder):
    subprocess.run([sys.executable, "-c", publisher], env=env, check=True)
    with subprocess.Popen(
        [sys.executable, "-c", consumer], env=env, cwd=folder, stdout=subprocess.PIPE, text=True
    ) as paying:
        try:
            return [paying.stdout.readline(), paying.stdout.readline()]
        finally:
            paying.kill()
