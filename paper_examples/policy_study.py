"""The study in docs/policy-study.md, as Markdown. Usage: python policy_study.py [REPETITIONS [JOBS [POLICY ...]]]"""

import sys

from common import HERE

import robustrel as rr

PRECISE = ["CBM-cpu", "CBM-epu", "CBM-npu", "ABM-epu", "ABM-npu", "CM"]
ROBUST = ["CBM-minimax", "ABM-minimax", "CBM-minimin", "CBM-regret"]
TRUTHS = [0.25, 0.5, 1, 2, 4]


def main(repetitions="1000", jobs="-1", *policies):
    print("| policy | " + " | ".join(f"λ × {truth:g}" for truth in TRUTHS) + " |\n" + "| --- " * 6 + "|")
    for policy in policies or PRECISE + ROBUST:
        # The two models have the same central mean lives, so one seed gives every policy the same lives.
        model = rr.load(HERE / ("brake_robust.toml" if policy in ROBUST else "brake_precise.toml"))
        options = {"step": 0.1, "policies": [policy], "repetitions": int(repetitions), "rng": 1, "jobs": int(jobs)}
        cells = []
        for truth in TRUTHS:
            found = rr.simulate(model.system, model.costs, truth=truth, **options).to_dict()
            failures, failures_se, rate, rate_se = (
                found[key][0] for key in ("failures", "failures_se", "cost_rate", "cost_rate_se")
            )
            cells.append(f"{failures:.3f} ± {failures_se:.3f} / {rate:.4f} ± {rate_se:.4f}")
        print(f"| {policy} | " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
