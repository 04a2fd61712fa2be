"""The paper's claims, judged by rules on this run's numbers."""

import numpy as np
import pandas as pd

from eegbook.core.claims import Finding, judge, published
from eegbook.core.cohort import is_control
from eegbook.epilepsy import scores
from eegbook.epilepsy.windows import Study


def findings(
    study: Study, people: pd.DataFrame, sizes: dict[str, int], probed: dict[str, np.ndarray], seed: int
) -> list[Finding]:
    """Judge the claims from each person's held-out probabilities, the parameter counts, and `checks.attention`."""
    paper = published("epilepsy-tables").set_index("model").astype(float)
    again = pd.DataFrame([scores.metrics(*row) for row in paper[["tn", "fp", "fn", "tp"]].to_numpy()], paper.index)
    gap = (again - paper[again.columns]).abs().max(axis=None)
    drops = "; ".join("{} {:.2f}, {:.2f}, {:.2f}, {:.2f}".format(name, *p.mean(axis=0)) for name, p in probed.items())
    fixed = [
        Finding(
            "sizes",
            ", ".join(f"{name} {count:,}" for name, count in sizes.items()) + ".",
            "Agrees if all three counts are equal.",
            judge(sizes == paper.parameters.to_dict(), True),
            "arithmetic",
        ),
        Finding(
            "tables-consistent",
            f"The largest difference is {gap:.5f}.",
            "Agrees within the last printed digit.",
            judge(gap < 1e-4, True),
            "as published",
        ),
        Finding(
            "detects-discharges",
            f"Mean probability with both, the discharges only, their footprint only, and neither: {drops}."
            if drops
            else "Not part of this run.",
            "It needs real recordings with marked discharges, so there is no verdict.",
            "untested",
            "simulated",
        ),
    ]
    rules = {
        "generalises": "Agrees if the 95% interval reaches the published AUC and lies above 0.8, disagrees if it ends "
        "under the published one. On another cohort, this tests whether the result transfers.",
        "ensemble-best": "Agrees if both 95% intervals lie above 0, disagrees if one lies below.",
    }
    if people.empty:
        return [
            *(Finding(name, "No diagnoses to compare with.", rule, "untested") for name, rule in rules.items()),
            *fixed,
        ]
    testable = study.kind != "simulated" and not any(model.about["data"] == "simulated" for model in study.saved)
    testable &= bool(study.saved) or not is_control(study.groups[0])
    ours, target = scores.performance(people, seed).set_index("model").loc["ensemble"], paper.auc["ensemble"]
    gains = {name: scores.difference(people, "ensemble", name, seed) for name in ("resnet", "bilstm")}
    _, lows, highs = zip(*gains.values(), strict=True)
    return [
        Finding(
            "generalises",
            f"AUC {ours.auc:.2f} ({ours.low:.2f} to {ours.high:.2f}) and accuracy {ours.accuracy:.0%}, over "
            f"{people.subject.nunique()} held-out people.",
            rules["generalises"],
            judge(ours.high >= target and ours.low > 0.8, ours.high < target, testable),
        ),
        Finding(
            "ensemble-best",
            " ".join(
                f"AUC over {name}: {d:+.2f} ({low:+.2f} to {high:+.2f})." for name, (d, low, high) in gains.items()
            ),
            rules["ensemble-best"],
            judge(min(lows) > 0, min(highs) < 0, testable),
        ),
        *fixed,
    ]
