"""Picks the poles that stay where they are as the model's order rises."""

from typing import NamedTuple

import numpy as np

from shmd.arrays import Complexes
from shmd.modal.subspace import Poles

STABLE_SHARE = 0.7  # of the orders must hold the pole
WANDER = 0.5  # of a pole's decay rate, which is half of its peak's width: it may move so far between orders
SAME_SHAPE = 0.9  # the MAC between orders


class Stable(NamedTuple):
    """A pole, from the order at which it is most typical."""

    value: complex
    scatter: float  # of its imaginary part between orders, in radians per sample
    of_future: Complexes
    of_past: Complexes


def stable_poles(models: list[Poles]) -> list[Stable]:
    if not models:
        return []
    values = np.concatenate([model.values for model in models])
    outputs = np.concatenate([model.outputs for model in models], axis=1)
    outputs = outputs / np.linalg.norm(outputs, axis=0)
    origin = [(order, k) for order, model in enumerate(models) for k in range(len(model.values))]
    orders = np.array([order for order, _ in origin])
    distance = abs(values[:, None] - values)
    distance[(distance > -WANDER * values.real[:, None]) | (abs(outputs.conj().T @ outputs) ** 2 < SAME_SHAPE)] = np.inf
    found = []
    while len(values):
        # For each pole and each order, the distance to the nearest pole that is still free.
        by_order = np.where(orders == np.arange(len(models))[:, None, None], distance, np.inf)
        nearest = by_order.min(axis=2)
        held = np.isfinite(nearest)
        best = int(np.lexsort((np.where(held, nearest, 0).sum(axis=0), -held.sum(axis=0)))[0])
        if held[:, best].mean() < STABLE_SHARE:
            break
        members = by_order[held[:, best], best].argmin(axis=1)
        distance[members], distance[:, members] = np.inf, np.inf
        order, k = origin[best]
        model, scatter = models[order], float(values[members].imag.std())
        found.append(Stable(complex(values[best]), scatter, model.of_future[:, k], model.of_past[:, k]))
    return found
