"""Train one network on one fold, or apply a trained one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from eegbook.core.cache import Arrays
from eegbook.core.networks import pack, repeatable, restore, tensorflow, train_until_stale, unpack
from eegbook.epilepsy.models import SAMPLES, build_bilstm, build_head, build_resnet
from eegbook.epilepsy.splits import balanced
from eegbook.epilepsy.windows import Stored, recycle

NETWORKS = ("resnet", "bilstm")
_LEAST_WINDOWS = 64  # in an epoch; with fewer, patience would run out after a handful of steps
_LEAST_GAIN = 0.005  # in validation loss; without it, a solved problem would train to the last epoch


@dataclass(frozen=True)
class Task:
    """Inputs for training, validation and test, with labels for the first two. With `weights`, nothing is trained.

    An input is a stored window and its number, or for the ensemble's ``head`` a pair of probabilities.
    """

    network: str
    inputs: list[Sequence[Any]]
    labels: list[np.ndarray]
    epochs: int
    patience: int
    batch: int
    seed: int
    augment: bool = False
    weights: Arrays = field(default_factory=dict)


def build(network: str) -> Any:
    """Return an untrained ``resnet``, ``bilstm`` or ``head``."""
    return build_head() if network == "head" else {"resnet": build_resnet, "bilstm": build_bilstm}[network](fast=True)


def _samples(inputs: Sequence[Any], rows: Sequence[int] | np.ndarray) -> np.ndarray:
    if isinstance(inputs[0][0], Stored):
        return np.array([recycle(inputs[row][0].load()[inputs[row][1]]) for row in rows])
    return np.array([inputs[row] for row in rows], np.float32)


def _augment(x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Rotate each window in time, and silence a tenth of its channels."""
    rolled = np.array([np.roll(window, rng.integers(SAMPLES), axis=0) for window in x])
    return rolled * (rng.random((len(x), 1, x.shape[2])) > 0.1)


def predict(model: Any, count: int, samples: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Return `count` probabilities, given a function from row numbers to their samples."""
    chunks = np.split(np.arange(count), range(16, count, 16)) if count else []
    return np.concatenate([np.zeros(0), *(model.predict_on_batch(samples(rows))[:, 0] for rows in chunks)])


def run(task: Task) -> Arrays:
    """Return the weights, the ``losses``, and the probabilities for each of the task's three sets of inputs."""
    repeatable(task.seed)
    model, rng, found = build(task.network), np.random.default_rng(task.seed), {}
    model.compile(tensorflow().keras.optimizers.RMSprop(), "binary_crossentropy", jit_compile=False)

    def probabilities(side: int) -> np.ndarray:
        return predict(model, len(task.inputs[side]), lambda rows: _samples(task.inputs[side], rows))

    def epoch() -> tuple[float, float]:
        order = balanced(task.labels[0], rng)
        while len(order) < _LEAST_WINDOWS and task.network != "head":
            order = np.r_[order, balanced(task.labels[0], rng)]
        model.reset_metrics()
        for rows in np.resize(order, (-(-len(order) // task.batch), task.batch)):
            x = _samples(task.inputs[0], rows)
            loss = model.train_on_batch(_augment(x, rng) if task.augment else x, task.labels[0][rows])
        right = np.where(task.labels[1] == 1, p := probabilities(1), 1 - p)
        return float(loss), float(-np.log(np.maximum(right, 1e-7)).mean())  # Keras's loss is the epoch's mean

    if task.weights:
        restore(model, unpack(task.weights))
    else:
        found["losses"] = train_until_stale(model, epoch, task.epochs, task.patience, _LEAST_GAIN)
    sides = {name: probabilities(side) for side, name in enumerate(["train", "validation", "test"])}
    return found | sides | pack(model.get_weights())
