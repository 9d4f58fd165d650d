import os
import subprocess
from pathlib import Path

import numpy
import pytest

from support.servers import DEPLOY, needs, run

# The dependencies are borrowed from this environment rather than downloaded again for each run.
BORROWED = {**os.environ, "PIP_NO_DEPS": "1", "PIP_COMPILE": "0", "PYTHONPATH": str(Path(numpy.__file__).parents[1])}

pytestmark = needs("systemctl", "systemd-sysusers")


def install(root, *options):
    return run(DEPLOY / "install.sh", "--root", root, *options, env=BORROWED)


def refusal(*arguments):
    done = subprocess.run([DEPLOY / "install.sh", *arguments], capture_output=True, text=True, env=BORROWED)
    assert done.returncode == 1
    assert "Traceback" not in done.stderr
    return done.stderr


def files(root):
    return {str(path.relative_to(root)) for path in root.rglob("*") if path.is_symlink() or path.is_file()}


@pytest.mark.skipif(os.geteuid() != 0 and not os.environ.get("CI"), reason="only root can make the user database")
def test_install_upgrade_failed_upgrade_uninstall_and_purge(tmp_path):
    root = tmp_path / "root"
    (root / "var/lib/reckond").mkdir(parents=True)
    config, data, current = (
        root / "etc/reckond/reckond.toml",
        root / "var/lib/reckond/state",
        root / "opt/reckond/current",
    )

    def version():
        return run(root / "usr/local/bin/reckond", "--version", env=BORROWED)

    install(root)
    first = current.resolve()
    assert version().startswith("reckond ")
    assert (root / "etc/systemd/system/multi-user.target.wants/reckond.service").is_symlink()
    assert "ID_MM_DEVICE_IGNORE" in (root / "etc/udev/rules.d/77-reckond.rules").read_text()
    assert "reckond:x:" in (root / "etc/passwd").read_text()

    config.write_text("[metrics]\nposition = true\n")
    data.write_text("learned")
    install(root)
    second = current.resolve()
    assert second != first
    assert set(current.parent.iterdir()) == {current, second}
    assert config.read_text() == "[metrics]\nposition = true\n"

    config.write_text("[metrics]\npositoin = true\n")
    assert "positoin" in refusal("--root", root)
    assert set(current.parent.iterdir()) == {current, second}
    assert version().startswith("reckond ")

    accounts = {name for name in files(root) if any(word in name for word in ("passwd", "group", "shadow", ".pwd"))}
    accounts = {name for name in accounts if name.startswith("etc/")}
    for _ in range(2):
        install(root, "--uninstall")
        assert files(root) - accounts == {
            "etc/reckond/reckond.toml",
            "etc/reckond/vmagent.yml",
            "var/lib/reckond/state",
        }
    assert data.read_text() == "learned"
    install(root, "--purge")
    assert files(root) == accounts


def test_a_wrong_option_changes_nothing(tmp_path):
    assert "unknown option --uninstal" in refusal("--root", tmp_path, "--uninstal")
    assert not any(tmp_path.iterdir())
