"""The answer, with the map and the timeline of its pairs."""

from dashboard.features.entry import Analysis, Command, Figure, Tab

ANSWER = Analysis(
    title="Answer",
    question="Do events close in time also lie close in space?",
    function="analysis.verdict.answer:find_answer",
    commands={
        "answer": Command(
            "say whether there is an excess, how large, and whether to believe it",
            ("subgroup", "null", "ranges", "permutations", "weights"),
        )
    },
    tab=Tab("overview", "Answer", "dashboard.features.answer.tab:Overview"),
    figures={
        "answer": Figure(
            "The answer and its checks",
            "The size of the excess under each null",
            "dashboard.features.answer.figures.answer:draw",
            ("answer",),
            is_aggregate=True,
        ),
        "lags": Figure(
            "Pairs by lag",
            "Near pairs by the time between them, over the usual level",
            "dashboard.features.answer.figures.lags:draw",
            ("answer",),
        ),
        "map": Figure(
            "Map",
            "Where the close pairs are",
            "dashboard.features.answer.figures.map:draw",
            ("links",),
            is_aggregate=True,
            shows_events=True,
        ),
        "timeline": Figure(
            "Timeline",
            "When the events happened",
            "dashboard.features.answer.figures.timeline:draw",
            is_aggregate=True,
        ),
    },
    plots={"Answer": "dashboard.features.answer.plots:answer_figure"},
    methods="analysis.verdict.methods:answer_in_methods",
    references={
        "Westfall and Young 1993": "Westfall PH, Young SS (1993). Resampling-Based Multiple Testing. Wiley."
    },
    json_key="answer",
    weight=10,
    in_report=False,  # the briefing has it
    gives_caveats=True,
)
