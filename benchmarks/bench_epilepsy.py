"""Training steps of the fast networks against the plain Keras ones, on one thread."""

from functools import partial

import numpy as np
from timing import report, seconds

from eegbook.core.networks import repeatable
from eegbook.epilepsy import build_bilstm, build_resnet

repeatable(0)
x, labels = np.random.default_rng(0).standard_normal((8, 7500, 30), np.float32), np.arange(8) % 2
for build in (build_resnet, build_bilstm):
    times = []
    for fast in (False, True):
        model = build(fast=fast)
        model.compile("rmsprop", "binary_crossentropy", jit_compile=False)
        times.append(seconds(partial(model.train_on_batch, x, labels), 6))
    report(f"{model.name}, a step of 8 recordings: plain Keras / ours", *times)
