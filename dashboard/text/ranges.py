"""Where the ranges that nobody gave come from, in words."""

from analysis.verdict.answer import Answer

BY_DEFAULT = "by default"


def source_of_ranges(answer: Answer) -> str:
    if answer.reach:
        return "learnt from the data"
    if answer.follows_data:
        return "where a search found the clearest excess"
    return f"{BY_DEFAULT}, as a search found no clear excess" if answer.finding == "none" else BY_DEFAULT
