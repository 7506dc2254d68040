"""The chains, and the single events that make the excess."""

from argparse import ArgumentParser

from dashboard.features.entry import Analysis, Command, Figure, Step, Tab


def _add_layers(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--out", metavar="PATH", help="a new .gpkg, .geojson, .csv or .xlsx file of map layers"
    )
    parser.add_argument(
        "--layer",
        choices=("events", "pairs", "chains"),
        help="write only this one; default: all three, or events where the format holds one",
    )


CHAINS = Analysis(
    title="Chains",
    question="Which events belong together?",
    function="analysis.chains.chains:find_chains",
    commands={
        "chains": Command(
            "find the events that belong together, and write them for a GIS",
            ("subgroup", "null", "ranges", "permutations"),
            _add_layers,
            "dashboard.features.chains.command:FindChains",
        )
    },
    tab=Tab("chains", "Chains", "dashboard.features.chains.tab:Chains"),
    figures={
        "chains": Figure(
            "Chains",
            "The size and span of each chain",
            "dashboard.features.chains.figures:draw",
            ("chains",),
            shows_events=True,
            in_report=True,
        )
    },
    plots={"ChainsResult": "dashboard.features.chains.plots:chains_figure"},
    methods="analysis.chains.summary:chains_in_methods",
    json_key="chains",
    weight=2,
    steps={"links": Step("analysis.chains.links:links_of_chains", 1, after="chains")},
)

LOCAL = Analysis(
    title="Local Knox",
    question="Do single events stand out?",
    function="analysis.chains.standing_out:find_standing_out",
    commands={
        "local": Command(
            "find the events that make the excess of close pairs",
            ("subgroup", "null", "ranges", "permutations"),
        )
    },
    plots={"LocalKnoxResult": "dashboard.features.chains.plots:local_knox_figure"},
    methods="analysis.methods.local_knox:local_in_methods",
    references={
        "Benjamini and Hochberg 1995": "Benjamini Y, Hochberg Y (1995). Controlling the false discovery rate. "
        "Journal of the Royal Statistical Society B 57:289–300."
    },
    weight=2,
)
