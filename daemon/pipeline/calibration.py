"""The fixed corrections from `reckond calibrate`, applied to records before anything else sees them."""

from dataclasses import dataclass
from typing import Any

from ...protocol.records import Imu, Mag, Record, Vector

SENSORS = ("accel", "gyro", "compass")


@dataclass(frozen=True)
class Correction:
    """true = matrix × (measured − bias)"""

    bias: Vector
    matrix: tuple[Vector, Vector, Vector]

    def __call__(self, measured: Vector) -> Vector:
        (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = self.matrix
        x, y, z = measured[0] - self.bias[0], measured[1] - self.bias[1], measured[2] - self.bias[2]
        return xx * x + xy * y + xz * z, yx * x + yy * y + yz * z, zx * x + zy * y + zz * z


@dataclass(frozen=True)
class Calibration:
    accel: Correction | None = None
    gyro: Correction | None = None
    compass: Correction | None = None
    thermal: dict[str, Any] | None = None  # applied by the laboratory, which goes on refining it

    def apply(self, records: list[Record]) -> None:
        accel, gyro, compass = self.accel, self.gyro, self.compass
        if not (accel or gyro or compass):
            return
        for record in records:
            if type(record) is Imu:
                if accel:
                    record.accel = accel(record.accel)
                if gyro:
                    record.gyro = gyro(record.gyro)
            elif compass and type(record) is Mag:
                record.field = compass(record.field)

    def as_dict(self) -> dict[str, Any]:
        parts: dict[str, Any] = {
            name: {"bias": list(correction.bias), "matrix": [list(row) for row in correction.matrix]}
            for name in SENSORS
            if (correction := getattr(self, name))
        }
        return parts | ({"thermal": self.thermal} if self.thermal else {})

    @classmethod
    def from_dict(cls, parts: dict[str, Any]) -> "Calibration":
        """Raises ValueError, naming the part that cannot be used."""
        thermal = parts.get("thermal")
        if not isinstance(thermal, dict | None):
            raise ValueError("thermal must be an object")
        return cls(**{name: _correction(name, parts[name]) for name in SENSORS if name in parts}, thermal=thermal)


def _correction(name: str, part: Any) -> Correction:
    rows = part.get("matrix") if isinstance(part, dict) else None
    if not isinstance(rows, list | tuple) or len(rows) != 3:
        raise ValueError(f"{name}.matrix must be three rows of three numbers")
    x, y, z = (_vector(f"each row of {name}.matrix", row) for row in rows)
    if sum(x[i] * (y[i - 2] * z[i - 1] - y[i - 1] * z[i - 2]) for i in range(3)) <= 0:
        raise ValueError(f"{name}.matrix flattens or mirrors the axes")
    return Correction(_vector(f"{name}.bias", part.get("bias")), (x, y, z))


def _vector(name: str, value: Any) -> Vector:
    is_triple = isinstance(value, list | tuple) and len(value) == 3
    if not is_triple or not all(type(each) in (int, float) and abs(each) < 1e30 for each in value):
        raise ValueError(f"{name} must be three numbers")
    return float(value[0]), float(value[1]), float(value[2])
