"""Autoregressive models by Burg's method, pooled over separate runs, and the choice of their order."""

from typing import NamedTuple

import numpy as np

LEVELLED_OFF = 0.01  # of the residual variance


class Autoregression(NamedTuple):
    """x[k] = sum(coefficients[i] * x[k - 1 - i]) + e[k]"""

    coefficients: tuple[float, ...]
    variance: float  # of e


def burg(runs: list[np.ndarray], highest_order: int) -> list[Autoregression]:
    """The model of each order from 0 up, as far as the data allow. Each run loses its own mean."""
    forward = backward = [run - run.mean() for run in runs if len(run) > 2 * highest_order]
    if not forward:
        return [Autoregression((), 0.0)]
    coefficients = np.empty(0)
    models = [Autoregression((), float(sum(run @ run for run in forward)) / sum(map(len, forward)))]
    for _ in range(highest_order):
        pairs = [(ahead[1:], behind[:-1]) for ahead, behind in zip(forward, backward, strict=True)]
        power = sum(ahead @ ahead + behind @ behind for ahead, behind in pairs)
        if power <= 1e-20 * models[0].variance or not any(np.ptp(ahead) for ahead, _ in pairs):
            break
        reflection = 2 * sum(ahead @ behind for ahead, behind in pairs) / power
        forward = [ahead - reflection * behind for ahead, behind in pairs]
        backward = [behind - reflection * ahead for ahead, behind in pairs]
        coefficients = np.append(coefficients - reflection * coefficients[::-1], reflection)
        variance = max(1 - reflection**2, 0.0) * power / (2 * sum(map(len, forward)))
        models.append(Autoregression(tuple(coefficients.tolist()), float(variance)))
    return models


def choose_orders(models: list[Autoregression], samples: int) -> dict[str, int]:
    """The order at which the residual variance levels off, as Park and Gao choose it, and by AIC, FPE and MDL."""
    variance = np.maximum([model.variance for model in models], np.finfo(float).tiny)
    order = np.arange(len(models))
    criteria = {
        "aic": samples * np.log(variance) + 2 * order,
        "fpe": variance * (samples + order + 1) / np.maximum(samples - order - 1, 1),
        "mdl": samples * np.log(variance) + order * np.log(samples),
    }
    levelled = int(np.argmax(variance <= (1 + LEVELLED_OFF) * variance.min()))
    return {"residual_variance": levelled} | {name: int(np.argmin(score)) for name, score in criteria.items()}
