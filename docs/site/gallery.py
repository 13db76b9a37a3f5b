"""The gallery: for each model, one figure from its example and the lines that give it."""

import hashlib
import shutil
from dataclasses import replace
from pathlib import Path

import illexbayes as ib
from illexbayes.drawing.saving import save
from illexbayes.models import MODELS
from illexbayes.report.charts import charts, render
from illexbayes.report.findings import Findings
from illexbayes.results import fitting

ROOT = Path(__file__).parents[2]
CHAINS, DRAWS, TUNE = 1, 250, 250
# By default, a model's first figure of its own.
FIGURES = {"annual": "trajectory", "cohort": "fit", "depletion": "fit", "sequential": "trajectory", "swept_area": "map"}
INTRODUCTION = f"""# Gallery

One figure for each model, from its example in `models/`. `illexbayes new MODEL DIR` writes that example with its
tables. A figure says if its data are simulated; the others are from [published tables](../data/README.md).

To keep the build quick, these were drawn from short fits of {CHAINS * DRAWS} draws, whose convergence was not checked.
The lines under each figure make the full fit.
"""


def page(cache: Path, images: Path) -> str:
    """Puts the figures in ``images``. They are drawn again only if the package or an example has changed."""
    folder = cache / _digest()
    for stale in set(cache.glob("*")) - {folder}:
        shutil.rmtree(stale)
    folder.mkdir(parents=True, exist_ok=True)
    entries = []
    for name in MODELS:
        if not (path := folder / f"{name}.md").is_file():
            print(f"Drawing {name}", flush=True)
            path.write_text(_entry(name, folder), "utf-8")
        entries.append(path.read_text("utf-8"))
    shutil.copytree(folder, images, ignore=shutil.ignore_patterns("*.md"))
    return "\n".join([INTRODUCTION, *entries])


def _digest() -> str:
    patterns = ("src/**/*.py", "models/*.toml", "data/*/*.csv", "docs/site/gallery.py")
    files = sorted(path for pattern in patterns for path in ROOT.glob(pattern))
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:16]


def _entry(name: str, folder: Path) -> str:
    spec = ROOT / "models" / f"{name}.toml"
    problem = ib.Assessment.from_toml(spec)._problem
    sampler = replace(problem.spec.sampler, chains=CHAINS, draws=DRAWS, tune=TUNE)
    post = fitting.fit(replace(problem, spec=replace(problem.spec, sampler=sampler)), alone=False, most_attempts=1)[0]
    known = charts(Findings(post))
    chosen = FIGURES.get(name) or next(chart.name for chart in problem.model.charts if chart.name in known)
    figure, caption = render(known[chosen], post)
    save(figure, folder / name)
    return f"""## {name}

{MODELS[name]} See [its page](models/{name}.md).

![The figure '{chosen}' of {name}](gallery/{name}.png)

{caption}

```toml
{spec.read_text("utf-8").strip()}
```

```python
ib.Assessment.from_toml("models/{name}.toml").fit().plot("{chosen}")
```
"""
