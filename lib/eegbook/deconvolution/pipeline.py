"""From a listener's recordings to their responses, with draws of the noise in them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from eegbook.core.cache import Arrays
from eegbook.core.cohort import Cohort
from eegbook.core.parallel import cached_map
from eegbook.deconvolution.layouts import DRAWS
from eegbook.deconvolution.prepare import Session, prepare, sessions
from eegbook.deconvolution.settings import Settings
from eegbook.deconvolution.solver import Solver
from eegbook.deconvolution.waves import Waves

BLOCKS = 40


def _fit(session: Session, settings: Settings) -> Arrays:
    data = prepare(session, settings)
    design, basis = data.design(), data.basis(settings.per_decade)
    solver = Solver(design, basis)
    responses = solver.solve(design.correlate(data.eeg))
    peak = np.tensordot(data.peak_weights, responses, 1)
    # The estimate's error is a sum over stretches of time. Flipping their signs at random gives other errors like it.
    residual = data.peak_weights @ data.eeg - design.convolve(peak)
    edges = [0, *design.times[np.arange(1, BLOCKS) * len(design.times) // BLOCKS], len(residual)]
    errors = solver.solve(np.array([design.correlate(residual[a:b], a) for a, b in pairwise(edges)]))
    lost = 1 - design.sweeps().mean() / design.counts.mean()
    return {
        "responses": responses,
        "peak": peak,
        "errors": errors if basis is None else errors @ basis.T,
        "basis": np.zeros(0) if basis is None else basis.astype(np.float32),
        "latency_ms": data.latency_ms,
        "channels": np.array(data.channels),
        "peak_channels": np.array(data.channels)[data.peak_weights > 0],
        "categories": np.array(list(data.onsets)),
        "counts": design.counts,
        "summary": np.array([data.valid.sum() / data.sfreq, lost, solver.noise_gain]),
    }


@dataclass(frozen=True)
class Response:
    """One category of one session. `curve` and `noise` (draws, lags) are the mean of the peak channels, in µV."""

    subject: str
    category: str
    stimuli: int
    latency_ms: np.ndarray
    by_channel: dict[str, np.ndarray]
    peak_channels: str
    curve: np.ndarray
    errors: np.ndarray
    signs: np.ndarray
    summary: dict[str, float]

    @property
    def noise(self) -> np.ndarray:
        """Draws of the estimate's error."""
        return self.signs @ self.errors

    @property
    def error(self) -> np.ndarray:
        """The standard error at each latency."""
        return np.linalg.norm(self.errors, axis=0)


def fit(cohort: Cohort, settings: Settings) -> list[Response]:
    """Deconvolve every session, in parallel and cached. A session's name joins those of its categories."""
    grouped, found = sessions(cohort), []
    for index, (session, fitted) in enumerate(
        zip(grouped, cached_map(_fit, grouped, settings, label="Deconvolution"), strict=True)
    ):
        entry = session.runs[0]
        errors = fitted["errors"] @ fitted["basis"] if fitted["basis"].size else fitted["errors"]
        signs = np.random.default_rng([settings.seed, index]).choice([-1.0, 1.0], (DRAWS, BLOCKS))
        summary = dict(zip(["seconds", "share lost", "noise gain"], fitted["summary"].tolist(), strict=True))
        suffix = f" ({entry.session})" if entry.session else ""
        for i, name in enumerate(fitted["categories"].tolist()):
            by_channel = dict(zip(fitted["channels"].tolist(), fitted["responses"][:, i], strict=True))
            found.append(
                Response(
                    entry.subject,
                    name + suffix,
                    int(fitted["counts"][i]),
                    fitted["latency_ms"],
                    by_channel,
                    ", ".join(fitted["peak_channels"]),
                    fitted["peak"][i],
                    errors[:, i],
                    signs,
                    summary,
                )
            )
    return found


def tidy(responses: Sequence[Response]) -> pd.DataFrame:
    """Return every response as one row a sample."""
    return pd.concat(
        pd.DataFrame(
            {
                "subject": r.subject,
                "category": r.category,
                "channel": name,
                "latency_ms": r.latency_ms,
                "amplitude_uv": x,
            }
        )
        for r in responses
        for name, x in r.by_channel.items()
    )


def overview(responses: Sequence[Response]) -> pd.DataFrame:
    """Return what went into each response, and its mean standard error."""
    return pd.DataFrame(
        {"subject": r.subject, "category": r.category, "stimuli": r.stimuli, **r.summary, "error (µV)": r.error.mean()}
        for r in responses
    )


def waves_and_biomarkers(responses: Sequence[Response], lowpass: float | None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return each response's waves and biomarkers. Degradation is measured from the person's first response."""
    waves, markers = [], []
    firsts: dict[str, tuple[str, Waves]] = {}
    for r in responses:
        found, keys = (
            Waves(r.curve, r.latency_ms, r.noise, lowpass or np.inf),
            {"subject": r.subject, "category": r.category},
        )
        waves.append(pd.DataFrame(keys | found.table().to_dict("list")))
        name, reference = firsts.get(r.subject, ("", None))
        table = pd.DataFrame(keys | found.biomarkers(reference).to_dict("list"))
        markers.append(table.assign(reference=np.where(table.biomarker.str.startswith("wave V "), name, "")))
        firsts.setdefault(r.subject, (r.category, found))
    return pd.concat(waves, ignore_index=True), pd.concat(markers, ignore_index=True)
