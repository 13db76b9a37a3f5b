import copy
import tomllib

import numpy as np
import pandas as pd
import pytest
from fitting import ROOT

import illexbayes as ib
from illexbayes.models import MODELS, get_model

SEASON = "week,catch,effort\n1,30,5\n2,25,5\n3,21,5\n"
SPEC = 'model = "depletion"\ntitle = "Été"\n[data]\nseason = "season.csv"\n[priors]\nM = 0.1\n'
JUNK = [
    None,
    -1,
    0,
    1,
    2.5,
    1e300,
    10**30,
    float("nan"),
    True,
    "",
    "x",
    "5 t",
    "1990-01-01",
    [],
    [0],
    [1, 2],
    ["a"],
    {},
    {"a": 1},
]


def read(folder, spec, encoding="utf-8"):
    (folder / "season.csv").write_text(SEASON)
    (folder / "spec.toml").write_bytes(spec.encode(encoding))
    return ib.Assessment.from_toml(folder / "spec.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_spec_reads_in_any_usual_encoding(tmp_path, encoding):
    assert read(tmp_path, SPEC.replace("\n", "\r\n"), encoding).describe() == read(tmp_path, SPEC).describe()


def test_every_fault_is_listed_with_the_nearest_key(tmp_path):
    spec = (
        'titel = "x"\n'
        + SPEC.replace("season.csv", "absent.csv")
        + "NO = 5\n[options]\npulse = []\n[sampler]\nchains = 0"
    )
    with pytest.raises(ib.InputError) as caught:
        read(tmp_path, spec)
    assert len(caught.value.problems) == 5
    for text in (
        "'title'",
        "options.pulse: unknown key. Did you mean 'pulses'",
        "sampler.chains = 0",
        "'N0'",
        "absent.csv",
    ):
        assert text in str(caught.value)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"depletion"', '"depleton"', "Did you mean 'depletion'"),
        ("M = 0.1", "", "priors.M is required"),
        ('"season.csv"', '"season.csv"\nsheet = "Log"', r'data.sheet: .* season = \{ file = "...", sheet = '),
        ("M = 0.1", "M = -0.1", "at least 0"),
        ("M = 0.1", "M = 0.1\npulse = 5", "not a parameter with these options"),
        ("M = 0.1", 'M = 0.1\n[advice]\nquotas = ["5 cm"]', "advice.quotas"),
        ('"season.csv"', "season.csv", "not valid TOML.*line 4"),
        ("M = 0.1", 'M = 0.1\n[[sensitivity.scenario]]\nname = "a"\npriors.m = 1', "scenario 'a'.*Did you mean 'M'"),
    ],
)
def test_a_fault_names_its_cause(tmp_path, old, new, message):
    with pytest.raises(ib.InputError, match=message):
        read(tmp_path, SPEC.replace(old, new))


def damaged(spec, model, rng):
    spec = copy.deepcopy(spec)
    keys = {
        "options": vars(model.options()),
        "advice": vars(model.advice()),
        "priors": [x.name for x in model.parameters],
    }
    keys |= {"data": [x.name for x in model.tables], "sensitivity": ["scenario", "grid"], "sampler": ["draws", "seed"]}
    section = rng.choice([name for name in keys if keys[name]] + ["table"] * 4 * bool(spec["data"]))
    if section != "table":
        spec.setdefault(section, {})[rng.choice(list(keys[section]))] = JUNK[rng.integers(len(JUNK))]
        return spec
    name = rng.choice(list(spec["data"]))
    table = spec["data"][name].astype(object)
    rows = [slice(None), slice(0, 1), slice(-1, None), slice(1, None)][rng.integers(4)]
    table.iloc[rows, rng.integers(table.shape[1])] = JUNK[rng.integers(12)]
    spec["data"][name] = table[: rng.choice([1, 2, len(table), len(table)])]
    return spec


@pytest.mark.parametrize("name", MODELS)
def test_random_damage_gives_a_result_or_a_clear_error(name, tries=25):
    spec = tomllib.loads((ROOT / "models" / f"{name}.toml").read_text())
    spec["data"] = {
        key: pd.read_csv(ROOT / "models" / path, comment="#")[:400] for key, path in spec.get("data", {}).items()
    }
    rng, refused = np.random.default_rng(list(MODELS).index(name)), 0
    for _ in range(tries):
        try:
            assessment = ib.Assessment(**damaged(spec, get_model(name), rng))
            assert len(assessment.priors()) > 0
            assessment.classical()
        except ib.InputError as error:
            refused += 1
            assert all(len(problem) > 15 for problem in error.problems)
    assert refused > 0


@pytest.mark.parametrize("ages", [[1] * 251, np.arange(250) + 0.5])
def test_one_fault_in_many_rows_is_one_message(ages):
    table = pd.DataFrame({"age": ages, "weight": 1, "selectivity": 1, "maturity": 1})
    with pytest.raises(ib.InputError) as caught:
        ib.Assessment("per_recruit", {"ages": table}, priors={"M": 0.2})
    (problem,) = caught.value.problems
    assert "249 more like this" in problem or "likewise rows 3–251" in problem


@pytest.mark.parametrize(
    ("section", "message"),
    [
        (
            {"advice": {"quotas": range(300)}},
            "advice.quotas = [0, 1, 2, ...]: it must be a list of at most 200 values (it has 300).",
        ),
        (
            {"advice": {"quotas": [1, [2]] * 50}},
            "advice.quotas = [1, [2], 1, ...]: its entry [2] must be a number, or text in quotes.",
        ),
        ({"advice": {"max_risk": 10}}, "advice.max_risk = 10: it must be below 1."),
        ({"options": {"step": "wk"}}, 'options.step = "wk": it must be "day", "week" or "month".'),
        ({"options": {"pulses": 5}}, "options.pulses = 5: it must be a list in square brackets."),
        ({"sampler": {"chains": 1.5}}, "sampler.chains = 1.5: it must be a whole number."),
    ],
)
def test_a_wrong_setting_is_refused_in_the_words_of_a_spec(section, message):
    with pytest.raises(ib.InputError) as caught:
        ib.Assessment("depletion", **section)
    assert caught.value.problems[0] == message
