import subprocess
import sys

RECKOND = [sys.executable, "-m", "reckond"]


def reckond(*arguments, check=True, **options):
    """Run the real command and return the finished process, with its output as text."""
    done = subprocess.run([*RECKOND, *map(str, arguments)], capture_output=True, text=True, timeout=280, **options)
    assert "Traceback" not in done.stderr, done.stderr
    assert not check or done.returncode == 0, done.stderr
    return done
