import select
import subprocess
import sys

import pytest

from support.outputs import eventually, serving
from support.servers import DEPLOY, needs_npm_packages, running

EXAMPLES = DEPLOY / "examples"


@pytest.mark.parametrize(
    "command",
    [(sys.executable, "subscribe.py"), pytest.param(("node", "subscribe.mjs"), marks=needs_npm_packages(EXAMPLES))],
    ids=["python", "node"],
)
def test_the_example_prints_positions_and_reports_a_gap(command):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "cwd": EXAMPLES}
    with serving() as served, running(*command, served.addresses["publish"], **pipes) as example:

        def answers_on(stream):
            served.send("nav", lat=-33.8568, lon=151.2153)
            return select.select([stream], [], [], 0)[0]

        eventually(lambda: answers_on(example.stdout))
        assert example.stdout.readline() == "-33.8568000 151.2153000 fused\n"
        served.send("nav", times=3, lat=object())  # cannot be packed, so these use up their numbers unsent
        eventually(lambda: answers_on(example.stderr))
        assert example.stderr.readline() == "missed 3 messages\n"
