"""The mean and spread of repeated runs, as in Park and Gao's Tables 2 and 3."""

from dataclasses import replace

import numpy as np

from .result import Figure, Result, Undetermined

_MOST_SPREAD_SIGMAS = 20.0  # a bias changes by several σ at each power-on


def combine(runs: list[Result]) -> Result:
    """Runs may measure different axes: each figure is the mean of those that measured it."""
    if len(runs) == 1:
        return runs[0]
    names = dict.fromkeys(name for run in runs for name in run.figures)
    figures = {name: _mean_figure([run.figures[name] for run in runs if name in run.figures]) for name in names}
    matrices = [run.matrix for run in runs if run.matrix is not None]
    if "misalignment_deg" in figures:  # a run that could not see it would dilute the correction
        matrices = [run.matrix for run in runs if run.matrix is not None and "misalignment_deg" in run.figures]
    each = [run.residuals for run in runs]
    befores = [residuals.before for residuals in each if residuals.before is not None]
    residuals = replace(
        each[0],
        where=np.concatenate([residuals.where for residuals in each]),
        before=np.concatenate(befores) if len(befores) == len(each) else None,
        after=np.concatenate([residuals.after for residuals in each]),
    )
    return Result(
        " and ".join(dict.fromkeys(run.method for run in runs)),
        f"{len(runs)} runs",
        figures,
        _mean(np.array(matrices)) if matrices else None,
        residuals,
        next((run.weakness for run in runs if run.weakness), None) or _disagreement(runs, figures),
        notes=list(dict.fromkeys(note for run in runs for note in run.notes)),
    )


def _disagreement(runs: list[Result], figures: dict[str, Figure]) -> str | None:
    for name, figure in figures.items():
        own_sigma = _mean(np.array([run.figures[name].sigma for run in runs if name in run.figures]))
        if figure.spread is not None and np.any(figure.spread > _MOST_SPREAD_SIGMAS * own_sigma):
            return f"the {name} differs from run to run by far more than each run's uncertainty"
    return None


def _mean_figure(figures: list[Figure]) -> Figure:
    units = dict.fromkeys(figure.unit for figure in figures)
    if len(units) > 1:
        raise Undetermined(f"the runs are in different units ({' and '.join(units)}); calibrate them one at a time")
    values = np.array([figure.value for figure in figures])
    count, mean = np.isfinite(values).sum(axis=0), _mean(values)
    spread = np.sqrt(np.nansum(np.square(values - mean), axis=0) / np.where(count > 1, count - 1, np.nan))
    own_sigma = np.sqrt(_mean(np.square([figure.sigma for figure in figures])))
    return Figure(mean, np.fmax(spread, own_sigma) / np.sqrt(np.maximum(count, 1)), figures[0].unit, spread)


def _mean(values: np.ndarray) -> np.ndarray:
    """Of those that are not NaN, without numpy's warning where all are."""
    count = np.isfinite(values).sum(axis=0)
    return np.nansum(values, axis=0) / np.where(count, count, np.nan)
