"""Is the stated risk the real risk? Simulate histories, advise at a risk of 10%, and hold the quota to the truth.

python benchmarks/risk.py MODEL [CASE ...] [--histories N] [--jobs N]

Each model's study is a file in risks/. The simulators are in data/simulated, and share no code with the package.
Finished histories are kept in benchmarks/.results, so a run resumes: delete them after changing the package.
"""

import argparse
import json
import sys
from importlib import import_module
from pathlib import Path
from types import ModuleType

import loky
import pandas as pd
from scipy import stats

HERE = Path(__file__).resolve().parent


def study_of(model: str) -> ModuleType:
    sys.path += [path for path in (str(HERE), str(HERE.parent / "data" / "simulated")) if path not in sys.path]
    return import_module(f"risks.{model}")


def outcome(model: str, case: str, number: int) -> dict[str, float]:
    """What one history gave. It leaves out what belongs to a quota that was withheld."""
    path = HERE / ".results" / "risk" / model / case / f"{number}.json"
    if not path.is_file():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(study_of(model).history(case, number)))
    return json.loads(path.read_text())


def summary(name: str, values: pd.Series) -> str:
    if name.endswith(("too large", "warned")):
        low, high = stats.binomtest(int(values.sum()), len(values)).proportion_ci()
        return f"{values.mean():.1%} of {len(values)} ({low:.1%} to {high:.1%})"
    if name.endswith(("over the limit", "over the base")):
        return f"{values.median():.2f}"
    return f"{values.mean():.1%} ± {values.sem():.1%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", choices=[path.stem for path in (HERE / "risks").glob("*.py")])
    parser.add_argument("cases", nargs="*")
    parser.add_argument("--histories", type=int)
    parser.add_argument("--jobs", type=int)
    args = parser.parse_args()
    study = study_of(args.model)
    count, rows = args.histories or study.HISTORIES, {}
    with loky.ProcessPoolExecutor(args.jobs) as pool:
        for case in args.cases or study.CASES:
            found = pd.DataFrame(pool.map(outcome, [args.model] * count, [case] * count, range(count)))
            rows[case] = {name: summary(name, values.dropna()) for name, values in found.items()}
    table = pd.DataFrame(rows).T.fillna("")
    print(f"| Truth | {' | '.join(table)} |\n|---{'|---' * table.shape[1]}|")
    for case, cells in table.iterrows():
        print(f"| {case} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
