"""`predict` and `update` for compiled code that works with either filter; the working space's type picks one."""

from typing import Any

from numba.extending import overload

from shmd.arrays import Floats
from shmd.compiled import STEP_OPTIONS
from shmd.filters import ekf, ukf
from shmd.filters.belief import Belief, Noise
from shmd.filters.model import Model

Kalman = ekf.Ekf | ukf.Ukf
_MODULES: dict[type, Any] = {ekf.Ekf: ekf, ukf.Ukf: ukf}


def predict(work: Kalman, model: Model, belief: Belief, drive: Any, noise: Noise) -> bool:
    return bool(_MODULES[type(work)].predict(work, model, belief, drive, noise))


def update(work: Kalman, model: Model, belief: Belief, drive: Any, noise: Noise, observation: Floats) -> bool:
    return bool(_MODULES[type(work)].update(work, model, belief, drive, noise, observation))


def _compiled_predict(work: Any, model: Any, belief: Any, drive: Any, noise: Any) -> Any:
    return _MODULES[work.instance_class].predict.py_func


def _compiled_update(work: Any, model: Any, belief: Any, drive: Any, noise: Any, observation: Any) -> Any:
    return _MODULES[work.instance_class].update.py_func


overload(predict, strict=False, jit_options=STEP_OPTIONS)(_compiled_predict)
overload(update, strict=False, jit_options=STEP_OPTIONS)(_compiled_update)
