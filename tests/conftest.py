import os
import shutil

import pytest

from commensurate_ssd._app.widgets import Picture


@pytest.fixture(scope="session")
def program():
    """Find a program. Without it the test is skipped, except in CI, where it must be there."""

    def find(*names):
        path = next(filter(None, map(shutil.which, names)), None)
        if path is None:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{names[0]} is not installed")
        return path

    return find


@pytest.fixture
def undrawn(monkeypatch):
    """Skip the pictures, which take most of a dashboard's time, where only its numbers are tested."""
    monkeypatch.setattr(Picture, "render", lambda self, draw: b"")
