"""The paper's claims, judged by rules on this run's numbers."""

import numpy as np
import pandas as pd

from eegbook.core.claims import Finding, judge
from eegbook.core.stats import mean_interval
from eegbook.speech.compare import by_listener
from eegbook.speech.plan import Study, few
from eegbook.speech.settings import TRAIN_S

_SIDE = "Agrees if the 95% interval over listeners lies above 0, disagrees if below."
_MARGIN = 3  # points of accuracy that we call a substantial difference


def findings(study: Study, table: pd.DataFrame, seed: int) -> list[Finding]:
    """Judge the claims from the table of accuracies."""
    full, small, least = (len(picks) for picks in [study.sets[0], *(few(study) * 2 or study.sets * 2)[:2]])
    shortest, longest = table.window_s.min(), table.window_s.max()

    def at(channels: int, window_s: int = TRAIN_S, model: str = "dilated") -> pd.Series:
        return 100 * by_listener(table, model, channels, window_s)

    def contrast(difference: pd.Series, name: str) -> tuple[float, float, str]:
        if len(values := difference.dropna().to_numpy()) < 2 or not values.any():
            return np.nan, np.nan, f"{name}: not available."
        mean, low, high = mean_interval(values, seed).values()
        return low, high, f"{name}: {mean:+.1f} points ({low:+.1f} to {high:+.1f})."

    def finding(claim: str, low: float, observed: str, rule: str, agrees: object, disagrees: object) -> Finding:
        testable = study.kind != "simulated" and not study.saved and np.isfinite(low)
        return Finding(claim, observed, rule, judge(agrees, disagrees, bool(testable)))

    low, high, said = contrast(
        at(full, longest) - at(full, shortest), f"{longest} s minus {shortest} s, {full} channels"
    )
    found = [finding("longer-is-better", low, said, _SIDE, low > 0, high < 0)]
    low, high, said = contrast(at(full) - at(least), f"{full} minus {least} channels at 5 s")
    found.append(finding("fewer-is-worse", low, said, _SIDE, low > 0, high < 0))
    steps = (at(full) - 2 * at(small) + at(least)) * (full > small > least)
    low, high, said = contrast(steps, f"The loss from {full} to {small} minus that from {small} to {least}, at 5 s")
    rule = f"Agrees if the interval lies within ±{_MARGIN} points, disagrees if wholly outside."
    found.append(finding("equal-losses", low, said, rule, max(-low, high) < _MARGIN, max(low, -high) > _MARGIN))
    regained = (at(least, longest) - at(full)) * (full > least and longest > TRAIN_S)
    low, high, said = contrast(regained, f"{least} channels at {longest} s minus {full} at 5 s")
    rule = f"Agrees if the interval lies above −{_MARGIN} points, disagrees if below."
    found.append(finding("time-makes-up", low, said, rule, low > -_MARGIN, high < -_MARGIN))
    gains = [
        contrast(at(n, model=m) - at(n), f"{m.title()}, {n}")
        for m in ("deeper", "wider")
        for n in dict.fromkeys([small, least])
    ]
    lows, highs, words = zip(*gains, strict=True)
    rule = f"Agrees if every interval of the gain at 5 s ends under {_MARGIN} points, disagrees if one starts above."
    return [
        *found,
        finding("size-does-not-help", sum(lows), " ".join(words), rule, max(highs) < _MARGIN, max(lows) > _MARGIN),
    ]
