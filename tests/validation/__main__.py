"""`python -m tests.validation`: prints the results table of docs/accuracy.md."""

import sys
from pathlib import Path
from typing import get_args

import click

from appliance.analysis.options import AnalysisOptions, Detector, Method, PeriodicRule
from tests.validation import bland_altman
from tests.validation.recordings import MissingRecordingError
from tests.validation.suites import SUITES, misses

HEADER = "| Suite | Figure | bedside | Bar | Peers |\n|---|---|---|---|---|"


def rows(suite, figures, peers):
    bars = SUITES[suite].bars
    for index, (name, value) in enumerate(figures.items()):
        bar = bars.get(name)
        missed = " (missed)" if bar and not bar.met_by(value) else ""
        cells = [
            "" if index else suite,
            f"`{name}`",
            f"{value:.4g}{missed}",
            bar or "",
            ", ".join(
                f"{peer} {own[name]:.3g}" for peer, own in peers.items() if not name.endswith("minutes")
            ),
        ]
        yield "| " + " | ".join(map(str, cells)) + " |"


@click.command(epilog=f"Suites: {', '.join(SUITES)}.")
@click.argument("suites", nargs=-1, type=click.Choice(list(SUITES)), metavar="[SUITE]...")
@click.option(
    "--data", type=Path, envvar="BEDSIDE_RECORDINGS", show_envvar=True, required=True, metavar="DIR"
)
@click.option("--method", type=click.Choice(get_args(Method)), default=AnalysisOptions.method)
@click.option("--detector", type=click.Choice(get_args(Detector)), default=AnalysisOptions.detector)
@click.option("--periodic", type=click.Choice(get_args(PeriodicRule)), default=AnalysisOptions.periodic)
@click.option(
    "--plot",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="PNG",
    help="Draw a Bland-Altman plot of the breathing rates.",
)
@click.option("--verbose", is_flag=True, help="Also give each recording's figures, on standard error.")
@click.option(
    "--peers/--no-peers", default=True, help="Also run NeuroKit2 and SleepECG, if they are installed."
)
def main(suites, data, plot, verbose, peers, **choices):
    """Score analysis on public recordings. Exits with 1 if a figure misses its bar."""
    if plot and suites and not bland_altman.TITLES.keys() & suites:
        raise click.UsageError(f"--plot needs one of the suites {', '.join(bland_altman.TITLES)}.")
    if plot and not plot.parent.is_dir():
        raise click.UsageError(f"There is no folder {plot.parent} for the plot.")
    missed, rates = False, {}
    click.echo(HEADER)
    for name in suites or SUITES:
        suite = SUITES[name]
        try:
            results = suite.run(data, AnalysisOptions(**choices))
        except MissingRecordingError as error:
            raise click.UsageError(str(error)) from error
        if verbose:
            for record, result in zip(suite.records, results, strict=True):
                own = "  ".join(f"{figure} {value:.4g}" for figure, value in suite.figures([result]).items())
                click.echo(f"{name} {record}: {own}", err=True)
        figures = suite.figures(results)
        click.echo("\n".join(rows(name, figures, suite.peer_figures(data) if peers else {})))
        missed |= bool(misses(figures, suite.bars))
        if name in bland_altman.TITLES:
            rates[name] = results
    if plot:
        bland_altman.plot(rates, plot)
    sys.exit(int(missed))


if __name__ == "__main__":
    main()
