"""How far and how long, in the answer's own words, or why that cannot be told."""

from analysis.nulls.scope import closeness
from analysis.verdict.answer import Answer
from analysis.verdict.summary import reach_in_words
from analysis.wording import and_list

LIMITS = (
    "The reach and the lag hold 9 in 10 of the events that follow another. They describe the excess, and are no "
    "serial interval: they do not show who infected whom, and miss spread that is as slow as drift."
)
NO_ANSWER = "No reach can be given, since there is no answer at these ranges."


def how_far(answer: Answer | None) -> str:
    """One sentence."""
    if answer is None:
        return NO_ANSWER
    if answer.reach:
        return f"The excess lies {reach_in_words(answer.reach)}."
    where = "" if answer.searched else f" {closeness(answer.delta_km, answer.tau_days, answer.same_time)}"
    if answer.holds:
        return f"The excess{where} holds up, but is too thin to tell its reach and lag."
    if answer.finding == "fragile":
        return f"No reach can be given: the excess{where} is fragile, and {_not_passed(answer)}."
    if answer.finding == "none":
        return f"No reach can be given: there is no clear excess{where}."
    return f"No reach can be given: {answer.title.lower()}."


def _not_passed(answer: Answer) -> str:
    if answer.checks["other_times"].holds is None:
        return "cannot be told from doubled records"
    failed = {name: check for name, check in answer.checks.items() if check.votes and check.holds is False}
    if not failed:
        return "cannot be told from drift"
    if "handful" in failed:
        return "rests on a handful of events"
    singly = [check for name, check in failed.items() if name != "together"] or list(failed.values())
    against = [check.plan.against for check in singly]
    return f"fails the check{'s' * (len(against) > 1)} for {and_list(against)}"
