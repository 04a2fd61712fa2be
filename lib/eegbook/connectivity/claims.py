"""The paper's claims, judged by rules on this run's numbers."""

import numpy as np
import pandas as pd

from eegbook.core.claims import Finding, judge, published
from eegbook.core.cohort import Cohort
from eegbook.core.page import describe

_CELLS = (
    "Over the cells of Table I: agrees if all change that way with p < 0.05 by the paper's test, disagrees if none "
    "does. Only the paper's corpus can test it."
)
_ABSENT = "These groups or cells are not in the data."


def findings(trial: Cohort, tests: pd.DataFrame, one: Cohort, cleaned: pd.DataFrame) -> list[Finding]:
    """Judge the claims from a trial's tests, and from how SOBI cleaned the recording `one`."""
    testable, data = trial.kind == "paper", describe(trial)
    listed = tests[tests.metric != "global_efficiency"].merge(
        published("connectivity-table-1")[["group", "band", "node"]]
    )
    found = []
    for claim, group, sign in [("adt-rises", "ADT", 1), ("trt-falls", "TRT", -1)]:
        cells = listed[listed.group == group]
        passed = (np.sign(cells.after - cells.before) == sign) & (cells.p < 0.05)
        observed = f"{passed.sum()} of {len(cells)} cells; {np.sum(passed & (cells.p_adjusted < 0.05))} also after FDR."
        verdict = judge(passed.all(), not passed.any(), testable and len(cells) > 0)
        found.append(Finding(claim, observed if len(cells) else _ABSENT, _CELLS, verdict, data))
    both = listed.query("group == 'ADT'").merge(listed.query("group == 'Control'"), on=["band", "metric", "node"])
    closer = (both.after_x - both.after_y).abs() < (both.before_x - both.before_y).abs()
    others = tests[tests.group.isin(["EAE", "Binaural", "Control", "Placebo"])]
    plain, corrected = np.sum(others.p < 0.05), np.sum(others.p_adjusted < 0.05)
    sobi = cleaned.iloc[0]
    return [
        *found,
        Finding(
            "adt-nears-controls",
            f"The gap narrows in {closer.sum()} of {len(both)} cells." if len(both) else _ABSENT,
            "Agrees if it narrows in all of Table I's ADT cells, disagrees if in under half.",
            judge(closer.all(), closer.mean() < 0.5, testable and len(both) > 0),
            data,
        ),
        Finding(
            "others-unchanged",
            f"{plain} of {len(others)} tests have p < 0.05; {corrected} after FDR." if len(others) else _ABSENT,
            "Agrees if no test passes, disagrees if one passes even after FDR.",
            judge(plain == 0, corrected > 0, testable and len(others) > 0),
            data,
        ),
        Finding(
            "sobi-finds-artefacts",
            f"{sobi['removed']} removed, {sobi['of them eye']} as eye. The largest frontal swings keep "
            f"{sobi['frontal peaks kept']:.0%} of their size, and posterior alpha {sobi['alpha kept']:.0%} of its "
            "power.",
            "Agrees if an eye component goes, the swings halve and 80% of alpha stays; disagrees if under 50% stays.",
            judge(
                sobi["of them eye"] and sobi["frontal peaks kept"] < 0.5 and sobi["alpha kept"] > 0.8,
                sobi["alpha kept"] < 0.5,
                one.kind != "simulated",
            ),
            describe(one),
        ),
    ]
