"""The paper's model: its fit, and studies simulated from it."""

from argparse import ArgumentParser

from dashboard.features.entry import Analysis, Command, Figure, Step, Tab

_FITTING = ("subgroup", "ranges", "model", "fit")


def _add_fit(parser: ArgumentParser) -> None:
    parser.add_argument("--out", metavar="PATH", help="a new CSV of what the model expects of each event")
    parser.add_argument(
        "--cross-checks", action="store_true", help="add a Poisson regression and the inhomogeneous K"
    )


def _add_simulate(parser: ArgumentParser) -> None:
    parser.add_argument("--out", required=True, metavar="PATH", help="a new folder for the study")
    parser.add_argument(
        "--t-r",
        type=float,
        metavar="NUMBER",
        help="the true T_R, with marks the baseline's; default: as fitted",
    )


FIT = Analysis(
    title="Model",
    question="Do events follow each other, once people and the calendar are allowed for?",
    function="analysis.model.fit:shared_fit",
    commands={
        "fit": Command(
            "fit the endemic-epidemic model", _FITTING, _add_fit, "dashboard.features.model.command:FitModel"
        ),
        "simulate": Command(
            "draw a new study from the fitted model",
            _FITTING,
            _add_simulate,
            "dashboard.features.model.command:Simulate",
        ),
    },
    tab=Tab("model", "Model", "dashboard.features.model.tab:Model"),
    figures={
        "rate-ratios": Figure(
            "Rate ratios",
            "The model's covariates",
            "dashboard.features.model.figures:draw_rate_ratios",
            ("fit",),
            is_aggregate=True,
        ),
        "residuals": Figure(
            "Residuals",
            "Where and when the model misses",
            "dashboard.features.model.figures:draw_residuals",
            ("residuals",),
            is_aggregate=True,
            in_report=True,
        ),
    },
    plots={
        "Fit": "dashboard.features.model.plots:fit_figure",
        "RegionRegression": "dashboard.features.model.plots:regression_figure",
        "CrossChecks": "dashboard.features.model.plots:cross_checks_figure",
    },
    methods="analysis.methods.checked_fit:fit_in_methods",
    weight=4,
    steps={
        "tested_fit": Step("analysis.methods.checked_fit:fit_and_test", 1, after="fit"),
        "residuals": Step("analysis.model.checks.residuals:residuals_of_findings", 1, after="fit"),
    },
    reported="tested_fit",
    gives_caveats=True,
    tests_at_ranges=True,
)
