"""Show a dashboard on the site, with a picture drawn in advance for each setting of a few controls.

A page holds each distinct picture and text once, and site.js puts together those of the chosen setting.
"""

import base64
import io
import itertools
import json
import re
from functools import partial
from html import escape
from typing import Any, NamedTuple

from PIL import Image

# For each dashboard, the controls that its chapter speaks of, and their values beside the opening one.
# The frames multiply: each takes about a quarter of a second, and each new picture about 15 kB.
CONTROLS: dict[str, dict[str, list[Any]]] = {
    "priors": {"w1": [0, 0.3, 0.5, 0.75, 1], "s0": [0.005, 0.5, 5], "weights": ["precision"]},
    "approximation": {"w": [0, 0.05, 0.5, 0.75, 1], "coverage": [0.8, 0.999], "discount_shape": [1.1, 5]},
    "posteriors": {"estimate": [-1.5, -0.9, -0.3, 0.9, 1.5, 2.1, 2.8], "n_a": [3, 100], "n_b": [3]},
    "criteria": {
        "length": [0.325, 0.45, 0.9, 1.6],
        "criterion": ["alc", "woc"],
        "spread": ["unknown variance"],
    },
    "application": {"w1": [0, 0.5, 1], "length": [0.5, 0.8], "outcome": ["binary"]},
    "operating": {"w": [0, 0.5, 1], "quantity": ["coverage"]},
    "side_by_side": {"disagreement": [0.5, 1], "conflict": [0, 0.5]},
    "looks": {"look_count": [1, 4], "look_success": ["pocock"], "look_futility": [0, 0.3]},
    "drift": {"robust_w": [0, 0.5, 0.8], "n_b": [14, 28]},
    "planner": {"target": [0.6, 0.7, 0.9]},
}
LIVE = (
    "These pictures were drawn in advance. For every control and any value, run this notebook "
    "in <code>jupyter lab nbs</code>, or the cell above in a notebook of your own."
)


class Control(NamedTuple):
    name: str
    words: str
    values: list[Any]
    labels: list[str]
    start: int
    is_menu: bool

    def html(self) -> str:
        shared = f'name="{self.name}" autocomplete="off"'
        if self.is_menu:
            options = "".join(
                f'<option value="{i}"{" selected" if i == self.start else ""}>{escape(label)}</option>'
                for i, label in enumerate(self.labels)
            )
            return f"<label>{escape(self.words)}<select {shared}>{options}</select></label>"
        slider = f'<input {shared} type="range" max="{len(self.values) - 1}" value="{self.start}">'
        return f"<label>{escape(self.words)}: <b>{self.labels[self.start]}</b>{slider}</label>"


def control_of(board: Any, name: str, others: list[Any]) -> Control:
    live = board.controls[name]
    wanted = {live.value, *others}
    menu = {value: label for label, value in getattr(live.source, "options", ())}
    values = sorted(wanted, key=list(menu).index if menu else None)
    labels = [menu[value] if menu else f"{value:g}" for value in values]
    return Control(name, live.words, values, labels, values.index(live.value), bool(menu))


def picture(png: bytes) -> str:
    with io.BytesIO() as small:
        Image.open(io.BytesIO(png)).convert("RGB").quantize(128).save(small, "png")
        return f"data:image/png;base64,{base64.b64encode(small.getvalue()).decode()}"


def drawn(board: Any, controls: list[Control]) -> dict[str, Any]:
    """Return a frame for each setting, under a key such as "2,0,1", and the pictures and texts they share."""
    pictures: dict[bytes, int] = {}
    texts: dict[str, int] = {}
    frames = {}
    for places in itertools.product(*(range(len(control.values)) for control in controls)):
        board._set({one.name: one.values[place] for one, place in zip(controls, places, strict=True)})
        if board.error:
            raise RuntimeError(board.error)
        frames[",".join(map(str, places))] = {
            "pictures": [
                pictures.setdefault(bytes(one.image.value), len(pictures)) for one in board._pictures
            ],
            "headline": board._headline.value,
            "texts": [texts.setdefault(one.value, len(texts)) for one in (board._summary, board._code)],
            "unused": [one.name for one in controls if board.controls[one.name].box.layout.display == "none"],
        }
    labels = [control.labels for control in controls]
    return {
        "frames": frames,
        "pictures": list(map(picture, pictures)),
        "texts": list(texts),
        "labels": labels,
    }


def as_frames(dashboard: str, widget: Any) -> str:
    board = getattr(widget, "dashboard", widget)
    controls = [control_of(board, name, others) for name, others in CONTROLS[dashboard].items()]
    data = json.dumps(drawn(board, controls), separators=(",", ":")).replace("</", r"<\/")
    live = LIVE if board is widget else f"{LIVE} <code>commensurate-ssd app</code> serves the whole planner."
    return (
        f'<div class="cs-static"><div class="cs-controls">{"".join(one.html() for one in controls)}</div>'
        '<p class="cs-headline"></p><div class="cs-pictures"></div><div class="cs-texts"></div>'
        "<noscript>The dashboard needs JavaScript.</noscript>"
        f'<p class="cs-live">{live}</p><script type="application/json">{data}</script></div>'
    )


def install(shell: Any, cell: str) -> None:
    """Have the shell show as frames the dashboard that this cell opens, if it opens one."""
    if not (opened := re.search(rf"\b({'|'.join(CONTROLS)}|Planner)\(", cell)):
        return
    formatters = shell.display_formatter.formatters
    # The planner is shown in the chapter that defines it.
    for kind in (("commensurate_ssd._app.widgets", "Dashboard"), ("__main__", "Planner")):
        shell.display_formatter.mimebundle_formatter.for_type_by_name(*kind, lambda *_, **__: {})
        formatters["text/html"].for_type_by_name(*kind, partial(as_frames, opened[1].lower()))
        formatters["text/plain"].for_type_by_name(*kind, lambda _, printer, __: printer.text("A dashboard"))
