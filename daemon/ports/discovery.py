"""What Linux knows about serial ports."""

from pathlib import Path

DEV = Path("/dev")
SYS_TTY = Path("/sys/class/tty")
MODEM_DRIVERS = {"option", "option1", "qcserial", "sierra"}  # their ports belong to ModemManager


def usb_ports() -> list[str]:
    """Every USB serial port but a modem's, by its stable name where it has one."""
    nodes = sorted([*DEV.glob("ttyUSB*"), *DEV.glob("ttyACM*")])
    return [stable_path(str(node)) for node in nodes if _driver(node.name) not in MODEM_DRIVERS]


def stable_path(path: str) -> str:
    """The name that the port keeps when it is plugged in again."""
    node = Path(path).resolve()
    try:
        return next((str(link) for link in sorted((DEV / "serial/by-id").iterdir()) if link.resolve() == node), path)
    except OSError:  # udev removes the folder with its last port, at any moment
        return path


def hardware_id(path: str) -> str:
    """USB vendor, product and serial number; empty for a port that is not USB."""
    for folder in (SYS_TTY / Path(path).resolve().name / "device").resolve().parents:
        if (folder / "idVendor").exists():
            files = (folder / name for name in ("idVendor", "idProduct", "serial"))
            return ":".join(file.read_text(errors="replace").strip() for file in files if file.exists())
    return ""


def _driver(node_name: str) -> str:
    return (SYS_TTY / node_name / "device/driver").resolve().name
