"""The two-stage model's parameters, and what it reports."""

from illexbayes.core import xp
from illexbayes.drawing import indices
from illexbayes.modelling import (
    INDEX_PARAMETERS,
    NON_NEGATIVE,
    REAL,
    Model,
    Parameter,
    Reading,
    Retrospective,
    Sampling,
    State,
    Term,
    Values,
    families,
    recruitment,
)
from illexbayes.modelling.domains import SHARE
from illexbayes.modelling.dynamics.assembly import VAGUE_R0
from illexbayes.modelling.jobs import INDEX_FITS
from illexbayes.modelling.priors import Interval, LogNormal
from illexbayes.models.two_stage.data import STAGES, TwoStageData, peel, prepare
from illexbayes.models.two_stage.inputs import TABLES, Options
from illexbayes.models.two_stage.stock import TwoStage

STAGE = ("stage",)
_LEAST_ODDS = 1e-3  # of a recruit in the catch, which keeps its logit defined at a selectivity of zero


def _score(stage: int) -> State[TwoStageData]:
    description = f"the year's mortality of {STAGES[stage]}: its deviation from M, in units of M_sd"
    return State(f"M_score_{STAGES[stage]}", description, domain=REAL, when=lambda d: d.varies[stage], listed=False)


# fmt: off
PARAMETERS: tuple[Parameter[TwoStageData], ...] = (
    Parameter("M", "natural mortality: yearly, and net of growth", dims=STAGE, domain=REAL, kind="M net of growth"),
    Parameter("M_sd", "spread of natural mortality from year to year", dims=STAGE, domain=NON_NEGATIVE, default=0.0),
    Parameter("process_sd", "process error: spread of the log of the adults, about the survivors of the year before",
              default=LogNormal(median=0.25, sigma=0.6)),
    Parameter("selectivity", "selectivity of the recruits: relative to that of the adults", domain=SHARE,
              default=Interval(lower=0.15, upper=0.95)),
    *recruitment.parameters("{catch}", VAGUE_R0),
    *INDEX_PARAMETERS,
    Parameter("split_sd", "error of the recruits' share of the catch: spread of its logit",
              when=lambda d: len(d.split), default=LogNormal(median=0.7, sigma=0.5)),
    State("recruits", "recruits at the start of the year", "{catch}", heavy_tails=True),
    State("adults", "adults at the start of the year", "{catch}"),
    _score(0),
    _score(1),
)
# fmt: on


def observe(p: Values, d: TwoStageData) -> list[Term]:
    """The catch by stage, where it is known."""
    if not len(d.split_at):
        return []
    engine = MODEL.engine(d)
    assert isinstance(engine.dynamics, TwoStage)
    recruits, adults = engine.dynamics.exposed(p, engine.course(p).x.at(d.split_at))
    family = families.Normal(xp.log(recruits / adults + _LEAST_ODDS), p.split_sd)
    return [Term("split", family, "the logit of the recruits' share of the catch", at=d.split_at)]


def _acceptance(d: TwoStageData) -> float:
    """Where no index counts the adults, the posterior reaches harvest rates near one, which need short steps."""
    return 0.95 if d.sees[1].any() else 0.99


MODEL = Model(
    name="two_stage",
    tables=TABLES,
    options=Options,
    parameters=PARAMETERS,
    prepare=prepare,
    dynamics=TwoStage(),
    observe=observe,
    headline=("spawners", "recruits", "adults", "F"),
    charts=(indices.chart(),),
    sampling=Sampling(target_accept=_acceptance),
    reading=Reading(
        lambda schema, options: recruitment.with_covariates(schema, options.covariates), of_fits=INDEX_FITS
    ),
    retrospective=Retrospective(("recruits", "adults", "spawners", "F"), peel, ahead=lambda d: 1),
)
