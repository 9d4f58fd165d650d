"""Each shipped file, held against the checker of the program that reads it."""

import json
import os
import re
import shutil
import sys
from pathlib import Path

import pytest
import yaml

from reckond.daemon.config.load import load_settings
from reckond.daemon.config.settings import Settings
from reckond.daemon.outputs.metrics import METRICS
from support import reference
from support.servers import DEPLOY, copy_with, needs, needs_npm_packages, run
from support.shared import ROOT

HERE = Path(__file__).parent
UNITS = ("reckond.service", "reckond-vmagent.service")
ALERT_CASES = sorted(HERE.glob("alert_cases*.yml"))
DASHBOARDS = sorted((DEPLOY / "grafana/dashboards").glob("*.json"))


@needs("systemd-analyze", "vmagent")
@pytest.mark.parametrize("unit", UNITS)
def test_systemd_accepts_the_unit_and_rates_it_well_confined(tmp_path, unit):
    installed_program = {"/opt/reckond/current/bin/reckond": sys.executable} if unit == "reckond.service" else {}
    copy_with(ROOT / "systemd" / unit, tmp_path / unit, installed_program)
    assert run("systemd-analyze", "verify", tmp_path / unit) == ""
    verdict = run("systemd-analyze", "security", "--offline=true", ROOT / "systemd" / unit)
    assert float(re.search(r"Overall exposure level for \S+ ([\d.]+)", verdict)[1]) <= 2.0


@needs("shellcheck")
def test_the_installer_passes_shellcheck():
    assert run("shellcheck", DEPLOY / "install.sh") == ""


def test_the_example_config_changes_nothing_and_loads_with_every_line_enabled(tmp_path):
    assert load_settings(DEPLOY / "reckond.toml") == Settings()
    (tmp_path / "all.toml").write_text(re.sub(r"(?m)^#(?=\S)", "", (DEPLOY / "reckond.toml").read_text()))
    enabled = load_settings(tmp_path / "all.toml")
    assert (enabled.publish, enabled.metrics) == (Settings().publish, Settings().metrics)
    assert enabled.nmea.listen


@needs("promtool")
def test_each_alert_fires_for_the_bad_vehicle_alone():
    assert "SUCCESS" in run("promtool", "test", "rules", *ALERT_CASES)


def test_each_alert_has_a_case_and_names_metrics_that_exist():
    known = {f"reckond_{metric.name}" for metric in METRICS} | {"reckond_process_start_time_seconds"}
    for rule in yaml.safe_load((DEPLOY / "prometheus/alerts.yml").read_text())["groups"][0]["rules"]:
        assert rule["alert"] in "".join(path.read_text() for path in ALERT_CASES)
        assert set(re.findall(r"reckond_\w+", rule["expr"])) <= known


@needs("docker-compose")
@pytest.mark.parametrize("role", ["vehicle", "fleet"])
def test_compose_accepts_the_file_and_what_it_names_is_mounted(role):
    environment = {"PATH": os.environ["PATH"], "GRAFANA_PASSWORD": "x", "ROLE": role}
    assert run("docker-compose", "--file", DEPLOY / "compose.yaml", "config", "--quiet", env=environment) == ""
    text = (DEPLOY / "compose.yaml").read_text().replace("${ROLE:-vehicle}", role)
    named = re.findall(r"/etc/(\S+\.(?:yml|json))", text)
    assert len(named) == 2
    for path in named:
        assert (DEPLOY / path).is_file()
        assert f"./{Path(path).parent}:/etc/{Path(path).parent}:ro" in text


def test_the_dashboards_are_as_their_builder_writes_them(tmp_path):
    run(sys.executable, DEPLOY / "grafana/build.py", tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {p.name: p.read_text() for p in DASHBOARDS}


@needs_npm_packages(HERE)
def test_the_dashboards_fit_grafanas_published_types(tmp_path):
    (tmp_path / "node_modules").symlink_to(HERE / "node_modules")
    source = (HERE / "dashboard_types.ts").read_text()
    for path in DASHBOARDS:
        source += f"export const {path.stem}: Checked = {json.dumps(json.loads(path.read_text()))};\n"
    (tmp_path / "check.ts").write_text(source)
    compiler = [
        shutil.which("node"),
        HERE / "node_modules/typescript/bin/tsc",
        "--noEmit",
        "--strict",
        "--skipLibCheck",
    ]
    assert run(*compiler, "--lib", "es2020", "--moduleResolution", "node", "check.ts", cwd=tmp_path) == ""


@pytest.mark.parametrize("page", reference.PAGES, ids=lambda page: page.name)
def test_the_reference_tables_are_current(page):
    assert page.read_text() == reference.current(page), "run: python tests/support/reference.py"
