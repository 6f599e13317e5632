from pathlib import Path

import pytest


@pytest.fixture
def real_graphs():
    """The folder of public graphs, whose licences keep them out of the repository."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real graphs are not on this machine")
    return folder
