"""The buttons that save the chains for a GIS."""

from functools import partial
from typing import Any

import panel as pn

from analysis.diagnostics.chain_picture import PicturedChains
from analysis.local.chain_layers import LAYERS
from analysis.local.chains import ChainsResult
from dashboard.text import markup
from dashboard.text.layer_files import FORMATS, NO_PLACE, layer_bytes
from dashboard.visit.live import Live
from dashboard.visit.state import State
from dashboard.widgets.downloads import LongFile, save_buttons
from dashboard.widgets.parts import NARROW_CONTROL, SMALL_BUTTON, Text, heading, stack

_ABOUT = (
    "The layers are the events, with their own columns, chain, role and local Knox result; the close pairs, as lines; "
    "and the chains, as outlines. A GeoPackage or a workbook holds all three, and GeoJSON or CSV the first. Where your "
    "file has a column of the same name as ours, ours starts with closepairs_."
)


def _cells(result: ChainsResult) -> int:
    """Roughly, in all the layers."""
    return result.study.n * (result.study.marks.shape[1] + 15) + 5 * int(result.observed.pairs)


def layer_downloads(state: State, live: Live[PicturedChains]) -> Any:
    choices = {"All that the format holds": ""} | {f"Only the {name}": name for name in LAYERS}
    layer = pn.widgets.Select(label="Layers", options=choices, **NARROW_CONTROL)
    about = Text()

    def offer(suffix: str) -> tuple[str, LongFile]:
        result = live.ready().result
        result.require_members()
        name = f"chains-{layer.value}" if layer.value else "chains"
        return f"{name}.{suffix}", LongFile(
            partial(layer_bytes, result, suffix, layer.value or None), _cells(result)
        )

    offers = {f"↓ {form.title}": partial(offer, suffix) for suffix, form in FORMATS.items()}
    buttons = save_buttons(state, offers, **SMALL_BUTTON | {"css_classes": ["small", "downloads-layers"]})
    live.watch(lambda: buttons.param.update(disabled=live.result is None))
    state.watch(lambda: about.show(markup.note(_ABOUT, "" if state.study.crs else f" {NO_PLACE}")), "study")
    return stack(heading("Into a GIS"), about, layer, buttons)
