import os
import subprocess

import pytest


@pytest.fixture
def command(tmp_path):
    """Runs the command, from LANEFEC or the PATH, in a scratch folder."""

    def run(line):
        words = [os.environ.get("LANEFEC", "lanefec"), *line.split()]
        return subprocess.run(words, cwd=tmp_path, check=True, capture_output=True).stdout

    return run
