"""Show a dashboard on the site as frames behind one slider."""

import base64
import io
from html import escape
from typing import Any

from PIL import Image

SWITCH = "this.parentNode.querySelectorAll('.cs-frame').forEach((frame, i) => frame.hidden = i != this.value)"
LIVE = (
    "This page has one control, with pictures drawn in advance. For all of them, run this notebook "
    "in <code>jupyter lab nbs</code>, or the line above in a notebook of your own."
)


def picture(png: bytes) -> str:
    with io.BytesIO() as small:
        Image.open(io.BytesIO(png)).convert("RGB").quantize(128).save(small, "png", optimize=True)
        data = base64.b64encode(small.getvalue()).decode()
    return f'<img alt="The plot at this setting" src="data:image/png;base64,{data}">'


def as_frames(widget: Any) -> str:
    board = getattr(widget, "dashboard", widget)
    control = board.controls[board._lead]
    start, steps, frames = control.value, control.steps(9), []
    for value in steps:
        control.value = value
        if board.error:
            raise RuntimeError(board.error)
        pictures = "".join(picture(one.image.value) for one in board._pictures)
        frames.append(
            f'<div class="cs-frame"{"" if value == start else " hidden"}>'
            f"<p>{escape(control.words)}: <b>{value:g}</b></p>"
            f'<div class="cs-pictures">{pictures}</div>{board._summary.value}{board._code.value}</div>'
        )
    slider = f'type="range" min="0" max="{len(steps) - 1}" value="{steps.index(start)}" autocomplete="off"'
    live = LIVE if board is widget else f"{LIVE} <code>commensurate-ssd app</code> serves the whole planner."
    return (
        f'<div class="cs-static"><input {slider} aria-label="{escape(control.words)}" oninput="{SWITCH}">'
        f'{"".join(frames)}<p class="cs-live">{live}</p></div>'
    )


def install(shell: Any) -> None:
    formatters = shell.display_formatter.formatters
    for module, name in (("widgets", "Dashboard"), ("planner", "Planner")):
        kind = f"commensurate_ssd._app.{module}", name
        shell.display_formatter.mimebundle_formatter.for_type_by_name(*kind, lambda *_, **__: {})
        formatters["text/html"].for_type_by_name(*kind, as_frames)
        formatters["text/plain"].for_type_by_name(*kind, lambda _, printer, __: printer.text("A dashboard"))
