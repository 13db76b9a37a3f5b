"""The commands. Each imports what it needs when it runs, so that the rest start at once."""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

import illexbayes as ib
from illexbayes.cli import NOT_CONVERGED, without_dask
from illexbayes.models import MODELS, offered

app = typer.Typer(
    help="Bayesian stock assessment and quota advice for short-lived, data-poor fisheries.",
    epilog="Exit status: 0 success, 2 bad input, 3 finished but not converged.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


class Office(StrEnum):
    docx = "docx"
    xlsx = "xlsx"


SpecFile = Annotated[Path, typer.Argument(metavar="SPEC", help="The spec, a TOML file.")]
Output = Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for the results.")]
Figures = Annotated[
    Literal["png", "svg", "pdf"], typer.Option(metavar="svg|pdf", help="Write each figure in this form too.")
]
Formats = Annotated[
    list[Office] | None,
    typer.Option("--format", metavar="docx|xlsx", help="Write advice.docx or results.xlsx too. May be repeated."),
]
Jobs = Annotated[int | None, typer.Option(min=1, metavar="N", help="Local processes. By default, one per core.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run the fits on.")]


def _version(asked: bool) -> None:
    if asked:
        print(f"illexbayes {ib.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def _finish(result: Any, folder: Path) -> None:
    print(f"{result}\n\nReport: {folder / 'report.html'}")
    if not result.converged:
        raise typer.Exit(NOT_CONVERGED)


def _export(result: Any, folder: Path, formats: list[Office] | None) -> None:
    from illexbayes.report.handover import NAMES

    for form in dict.fromkeys(formats or ()):
        result.export(folder / NAMES[form])
        print(f"Wrote {folder / NAMES[form]}")


@app.command()
def demo(output: Output = Path("illexbayes-demo")) -> None:
    """Assess several simulated squid seasons, and advise on the next."""
    from illexbayes.cli.starters import example

    run(example("cohort"), output)


@app.command()
def models(name: Annotated[str | None, typer.Argument(help="A model to describe.")] = None) -> None:
    """List the models, or give one's tables, options, parameters and default priors."""
    if name:
        from illexbayes.cli import reference

        print(reference.as_text(name))
        return
    for model, summary in (MODELS | {name: f"From {entry.value}." for name, entry in offered().items()}).items():
        print(f"{model:<24}{summary}")
    print("\nFor one model's tables, options and priors: illexbayes models NAME")


@app.command()
def new(
    model: Annotated[str, typer.Argument(help="The model's name.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write.")],
) -> None:
    """Write a commented spec and sample tables that run as they are."""
    from illexbayes.cli.starters import write_starter

    spec, *tables = write_starter(model, folder)
    print(f"Wrote {', '.join(map(str, [spec, *tables]))}.\nNext: illexbayes run {spec} -o {folder / 'results'}")


@app.command()
def validate(spec: SpecFile) -> None:
    """Check everything without sampling, and show each table as it was understood."""
    print(f"{ib.Assessment.from_toml(spec).describe()}\n\nThe spec and its tables are valid.")


@app.command()
def run(
    spec: SpecFile,
    output: Output,
    no_report: Annotated[bool, typer.Option("--no-report", help="Skip the figures and the report.")] = False,
    figures: Figures = "png",
) -> None:
    """Fit, check, advise and report."""
    from illexbayes.files.lock import holding
    from illexbayes.fit import check_figures, claim

    check_figures(figures, not no_report)
    assessment = ib.Assessment.from_toml(spec)
    with holding(output):
        claim(output, assessment._files)
        fit = assessment.fit()
        with without_dask():
            fit.write(output, report=False)
            print(f"{fit}\n\nResults: {output}", flush=True)
            if not no_report:
                _add_report(fit, output, figures)
    if not fit.converged:
        raise typer.Exit(NOT_CONVERGED)


def _add_report(fit: "ib.Fit", folder: Path, figures: Literal["png", "svg", "pdf"]) -> None:
    from illexbayes.report.content import paragraph

    print("These are saved, and stay if you stop the run now. Working on the report.", flush=True)
    fit.write(folder, figures=figures)
    if sentences := fit._findings.range.sentences() if fit._findings.range else []:
        print(f"\n{paragraph(' '.join(sentences))}")
    print(f"\nReport: {folder / 'report.html'}")


@app.command()
def report(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The results of a run or, with --format xlsx, of a study.")
    ],
    figures: Figures = "png",
    formats: Formats = None,
) -> None:
    """Rebuild the figures, advice and report from the saved posterior, or write them for Word and Excel."""
    from illexbayes.files.folder import record_of, settle
    from illexbayes.report import handover

    settle(folder)
    if (command := record_of(folder).get("command", "run")) != "run":
        if not formats or figures != "png":
            raise ib.InputError(
                f"{folder} holds the results of '{command}'. To rebuild its report and figures, run '{command}' "
                "again. To have its tables for Excel, give only --format xlsx."
            )
        _export(handover.of_study(folder), folder, formats)
        return
    if folder.is_file() and folder.name != "posterior.nc":
        raise ib.InputError(f"Put {folder} in a folder of its own as posterior.nc, and give that folder.")
    fit = ib.load(folder)
    folder = folder if folder.is_dir() else folder.parent
    files, formats = record_of(folder).get("files", ()), formats or []
    if not formats or figures != "png" or "report.html" not in files:
        fit.write(folder, figures=figures)
        formats += [form for form in Office if handover.NAMES[form] in files]  # Rebuilding has removed them.
    _export(handover.of_fit(fit._findings, folder), folder, formats)
    _finish(fit, folder)


@app.command()
def simulate(
    temperature: Annotated[float, typer.Option(help="Bottom temperature, in °C.")] = 6.5,
    cannibalism: Annotated[str, typer.Option(metavar="efficiency|feeding|none", help="Its kind.")] = "efficiency",
    onset: Annotated[list[int], typer.Option(help="The week that fishing starts. May be repeated.")] = [28],  # noqa: B006
    intensity: Annotated[list[float], typer.Option(help="F in the busiest two weeks. May be repeated.")] = [0.1],  # noqa: B006
    as_json: Annotated[bool, typer.Option("--json", help="Print unrounded JSON.")] = False,
) -> None:
    """Run Mohn's simulation of a million squid."""
    table = ib.simulate(temperature=temperature, cannibalism=cannibalism, onset=onset, intensity=intensity)
    if as_json:
        print(json.dumps(table.to_dict("records"), indent=2))
        return
    print(f"Simulated: 1,000,000 recruits at {temperature:g} °C, with cannibalism '{cannibalism}'.")
    print(table.to_string(index=False, formatters=dict.fromkeys(table.columns[2:], "{:,.0f}".format)))


@app.command()
def sensitivity(
    spec: SpecFile,
    output: Output,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    figures: Figures = "png",
    formats: Formats = None,
) -> None:
    """Find which assumptions the conclusion depends on."""
    study = ib.sensitivity(ib.Assessment.from_toml(spec), output, jobs=jobs, scheduler=scheduler, figures=figures)
    _export(study, output, formats)
    _finish(study, output)


@app.command()
def retro(
    spec: SpecFile,
    output: Output,
    peels: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Times to go back: 5, if there are enough.")
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    figures: Figures = "png",
) -> None:
    """Refit without the latest data: Mohn's rho, and the skill of hindcasts."""
    assessment = ib.Assessment.from_toml(spec)
    _finish(ib.retro(assessment, output, peels=peels, jobs=jobs, scheduler=scheduler, figures=figures), output)


@app.command()
def calibrate(
    spec: SpecFile,
    output: Output,
    replicates: Annotated[int, typer.Option(min=2, metavar="N", help="Data sets to simulate and fit.")] = 200,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    figures: Figures = "png",
) -> None:
    """Test the intervals on data simulated from the spec's own design and priors."""
    assessment = ib.Assessment.from_toml(spec)
    study = ib.calibrate(assessment, output, replicates=replicates, jobs=jobs, scheduler=scheduler, figures=figures)
    _finish(study, output)


@app.command()
def evaluate(
    spec: SpecFile,
    output: Output,
    replicates: Annotated[int | None, typer.Option(metavar="N", help="In place of evaluate.replicates.")] = None,
    years: Annotated[int | None, typer.Option(metavar="N", help="In place of evaluate.years.")] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    figures: Figures = "png",
) -> None:
    """Test harvest rules in a closed loop, with the fitted model as the simulated fishery."""
    assessment = ib.Assessment.from_toml(spec)
    study = ib.evaluate(
        assessment, output, replicates=replicates, years=years, jobs=jobs, scheduler=scheduler, figures=figures
    )
    _finish(study, output)


@app.command()
def compare(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="The results of runs.")],
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="DIR", help="A folder for a report.")] = None,
    explain: Annotated[
        bool, typer.Option("--explain", help="Go from the first fit's advice to the second's in steps, with refits.")
    ] = False,
    figures: Figures = "png",
) -> None:
    """Set fits side by side, and rank them by LOO if they share their data."""
    print(ib.compare(folders, output, explain=explain, figures=figures))
    if output:
        print(f"\nReport: {output / 'report.html'}")


@app.command()
def combine(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="The results of runs on one stock.")],
    output: Output,
    weights: Annotated[str, typer.Option(metavar="equal|skill|2,1,1", help="Of the fits, in their order.")] = "equal",
    jobs: Jobs = None,
    figures: Figures = "png",
    formats: Formats = None,
) -> None:
    """Give one advice from several fits, by pooling their risk."""
    study = ib.combine(folders, output, weights=weights, jobs=jobs, figures=figures)
    _export(study, output, formats)
    _finish(study, output)
