"""What a reader should know before believing a result, with the weightiest first."""

from analysis.errors import ranked
from analysis.findings import Findings
from analysis.methods.evidence import finds, is_borderline
from analysis.methods.registry import in_sentence
from analysis.verdict.question import CHOSEN_BY_SEARCH
from analysis.wording import and_list
from dashboard.text.remedies import for_page

SIMULATED = "These data are simulated. They describe no real people or events."


def caveats(findings: Findings) -> list[str]:
    """Those of the data, the answer and its chains. They are the same whatever else was computed."""
    sources = (findings.study, findings.get("chains"), findings.get("answer"))
    return list(map(for_page, ranked(one for source in sources if source for one in source.warnings)))


def further_caveats(findings: Findings) -> list[str]:
    """Those of the single tests and the model."""
    tests = findings["tests"].tests if findings.get("tests") else {}
    borderline = [in_sentence(name) for name, result in tests.items() if is_borderline(result)]
    verdicts = list(map(finds, tests.values()))
    conditional = {
        CHOSEN_BY_SEARCH: findings.follows_data,
        f"With more permutations, p could fall on either side of 0.05 for {and_list(borderline)}.": borderline,
        "The checks cannot tell spread from a short-lived local cause, or slow spread from drift.": any(
            verdicts
        ),
        "A test that finds nothing does not show that there is no interaction.": not all(verdicts),
        "The population is not known, so the model takes it to be spread evenly.": findings.get("fit")
        and findings.study.regions.population is None,
    }
    known = caveats(findings)
    return [
        *(text for text in map(for_page, findings.warnings) if text not in known),
        *(text for text, applies in conditional.items() if applies),
        "P-values hold for ranges and subgroups chosen in advance. The answer's allows for its own search too.",
    ]
