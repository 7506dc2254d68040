"""The answer as HTML, for the page and the briefing. Its picture needs no script, so it comes with the words."""

import re

from markupsafe import Markup

from analysis.verdict.answer import Answer
from analysis.verdict.summary import share_in_words
from analysis.wording import unbroken
from dashboard.features.answer.lags import FLOOR, FLOOR_LABEL, Bars, LagPicture, lag_picture
from dashboard.text.markup import joined, tag
from dashboard.text.summaries import parts_html

_INTERVAL = re.compile(r"(\(95% [^)]*\)[.,]?)")
_LAST_TICK = 0.86
"""The share of the axis beyond which its unit stands."""


def words_html(answer: Answer) -> Markup:
    """Where the share opens the sentences, it is larger than the title."""
    title, *sentences = answer.summarise().sentences
    share = share_in_words(answer)
    leads = sentences[0] == share
    said = [_share(share, leads) if one == share else unbroken(one) for one in sentences]
    look = f"answer finding {answer.finding}{' above-share' * leads}"
    return tag("p", title, class_=look, role="status") + tag("p", Markup(" ").join(said), class_="summary")


def _share(sentence: str, leads: bool) -> Markup:
    parts = (tag("span", part) if _INTERVAL.match(part) else part for part in _INTERVAL.split(sentence))
    return tag("b", *parts, class_="share" if leads else "")


def checks_html(answer: Answer) -> Markup:
    return parts_html(answer.summarise().parts)


def lags_html(answer: Answer) -> Markup:
    """Empty where there is no picture. Only its shapes stretch, so that its letters keep their size at any width."""
    picture = lag_picture(answer)
    if picture is None:
        return Markup()
    first, last = picture.span
    corners = " ".join(f"{x:.5g},{-y:.4g}" for x, y in zip(*picture.floor, strict=True))
    shapes = tag(
        "svg",
        *map(_path, picture.bars),
        tag("polyline", points=corners, stroke=FLOOR),
        viewBox=f"{first:.5g} {-picture.top:.4g} {last - first:.5g} {picture.top:.4g}",
        preserveAspectRatio="none",
    )
    drawing = tag("svg", shapes, _labels(picture), role="img", **{"aria-label": picture.description})
    scale = tag("span", f" (tallest bar {picture.tallest:,})") if picture.tallest else ""
    heading = tag("figcaption", picture.title, scale)
    return tag("figure", heading, drawing, class_="lags", title=picture.caption)


def _path(bars: Bars) -> Markup:
    boxes = (
        f"M{left:.5g} {-bottom:.4g}H{right:.5g}V{-top:.4g}H{left:.5g}z"
        for left, right, bottom, top in zip(*bars[1:], strict=True)
    )
    return tag("path", d="".join(boxes), fill=bars.colour)


def _labels(picture: LagPicture) -> Markup:
    first, last = picture.span

    def x(lag: float) -> str:
        return f"{(lag - first) / (last - first):.1%}"

    def y(pairs: float) -> str:
        return f"{1 - pairs / picture.top:.1%}"

    def below(text: str, lag: float, look: str = "") -> Markup:
        return tag("text", text, x=x(lag), y="100%", dy="1.15em", class_=look)

    labels = [
        tag("line", x1=x(0), x2="100%", y1="100%", y2="100%"),
        tag("line", x1=x(picture.tau), x2=x(picture.tau), y1=-3, y2="100%", class_="tau"),
        tag("text", picture.close_label, x=x(0), y=-4, class_="close"),
        tag("text", FLOOR_LABEL, x="100%", y=y(picture.floor_at_end), dy=-4, class_="floor"),
        *(below(text, lag) for lag, text in picture.ticks.items() if 0 < lag < _LAST_TICK * last),
        below(picture.unit, last, "unit"),
    ]
    if not picture.same_time:
        return joined([*labels, below("0", 0, "zero")])
    at = picture.same_time_at
    labels += [
        below(picture.same_time_label, at),
        tag("text", f"{picture.same_time:,}", x=x(at), y=y(min(picture.same_time, picture.top)), dy=-4),
    ]
    if picture.is_cut:
        labels.append(tag("line", x1=x(1.25 * at), x2=x(0.75 * at), y1="28%", y2="18%", class_="cut"))
    return joined(labels)
