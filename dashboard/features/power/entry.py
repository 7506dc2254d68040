"""The power study."""

from dashboard.features.entry import Analysis, Command, Figure, Tab
from dashboard.options import TEST_GROUPS

POWER = Analysis(
    title="Power",
    question="How strong an interaction could these data show?",
    function="analysis.power.power:power_study",
    commands={
        "power": Command(
            "simulate how often each test detects interaction", (*TEST_GROUPS, "ranges", "variants", "power")
        )
    },
    tab=Tab("power", "Power", "dashboard.features.power.tab:Power"),
    figures={
        "power": Figure(
            "Power",
            "How often each test finds an interaction",
            "dashboard.features.power.figures:draw",
            ("power",),
            is_aggregate=True,
            in_report=True,
        )
    },
    plots={"PowerResult": "dashboard.features.power.plots:power_figure"},
    weight=200,
    on_request="The power study was not run. Run it on the Power tab, or add --power to the command.",
)
