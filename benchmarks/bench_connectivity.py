"""SOBI against extended infomax, batched coherence against SciPy's, and graph measures against bctpy alone."""

from itertools import combinations

import bct
import mne
import numpy as np
from scipy import signal
from threadpoolctl import threadpool_limits
from timing import report, seconds

from eegbook.connectivity import coherency, graph_measures, sobi_ica
from eegbook.connectivity.simulate import passive_recording

raw = passive_recording("Control", False, [0]).to_raw().filter(0.5, 80, verbose="error")
erp = raw.get_data()[:, :504]
weights = np.abs(coherency(erp, 256)[1][20]) ** 2 * (1 - np.eye(16))


def infomax() -> None:
    """The decomposition that ICLabel was trained on."""
    mne.preprocessing.ICA(method="infomax", fit_params={"extended": True}, rng=0).fit(raw, verbose="error")


def pairwise() -> None:
    """One call a pair."""
    for a, b in combinations(erp, 2):
        signal.coherence(a, b, 256, "hamming", 112, nfft=512)


with threadpool_limits(1):
    report("extended infomax / SOBI, 16 channels x 178 s", seconds(infomax, 2), seconds(lambda: sobi_ica(raw)))
    report("scipy.signal.coherence by pair / ours", seconds(pairwise), seconds(lambda: coherency(erp, 256), 20))
    theirs = seconds(lambda: bct.efficiency_wei(weights, "original"))
    report("bctpy's local efficiency / all four of ours", theirs, seconds(lambda: graph_measures(weights), 20))
