"""From a slider to the new picture, against the same view with interactive_output and pyplot."""

import itertools
import os
import sys
from pathlib import Path
from typing import Any

import ipywidgets
import matplotlib.pyplot as plt
from IPython.display import HTML, display
from jupyter_client.manager import run_kernel
from measure import Task, seconds, show

import commensurate_ssd as cs

NAMES = ("priors", "approximation", "posteriors", "criteria", "application", "operating")


def sliding(slider: Any, positions: list[float]) -> Task:
    cycle = itertools.cycle(positions)
    return lambda: setattr(slider, "value", next(cycle))


def plain_version(board: cs.dashboards.Dashboard) -> Any:
    """Return a slider that redraws the board's summary and plots in the usual way."""
    values = board._values()
    shown = {name: values[name] for name in values.keys() - board._hidden(values)}

    def draw(value: float) -> None:
        view = board._view(shown | {board._lead: value})
        display(HTML(view.summary))
        for panel in view.panels:
            panel.draw(ax=plt.subplots(figsize=(5.2, panel.height), dpi=100)[1])
            plt.show()

    slider = ipywidgets.FloatSlider(values[board._lead], min=-100, max=100)
    display(slider, ipywidgets.interactive_output(draw, {"value": slider}))
    return slider


def compare() -> None:
    for name in NAMES:
        board = getattr(cs.dashboards, name)()
        lead = board.controls[board._lead]
        positions = lead.steps(9)
        display(board)
        moves = sliding(lead.slider, [*map(lead.notch, positions)]), sliding(plain_version(board), positions)
        ours, plain = seconds(*moves, rounds=27)
        if board.error:
            raise RuntimeError(board.error)
        show(f"{name} ({1e3 * ours:.0f} ms; plain {1e3 * plain:.0f} ms)", ours / plain, "times", 0.5)


def relay(message: dict[str, Any]) -> None:
    if message["msg_type"] == "stream":
        print(message["content"]["text"], end="")
    elif message["msg_type"] == "error":
        sys.exit("\n".join(message["content"]["traceback"]))


if __name__ == "__main__":
    # Both versions run in a real kernel, so that encoding and sending the picture are counted.
    os.environ.pop("MPLBACKEND", None)
    with run_kernel(cwd=Path(__file__).parent) as kernel:
        kernel.execute_interactive("import dashboards; dashboards.compare()", output_hook=relay)
