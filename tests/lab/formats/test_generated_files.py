"""A safety net under the readers: generated files, against what commit 1e33028 made of each."""

from collections import Counter
from pathlib import Path

from generated_files import generate, outcome

RECORD = Path(__file__).with_name("generated_files_at_1e33028.txt")


def test_what_was_right_stays_so_and_nothing_becomes_a_silent_misread(tmp_path):
    changes = Counter()
    for seed, before in enumerate(RECORD.read_text().splitlines()):
        now = outcome(generate(seed), tmp_path / "data")
        if before.startswith("right"):
            assert now == before, seed  # the same matrix or counts, and a warning just as before
        elif now.startswith("wrong silent"):
            assert before.startswith("wrong silent"), seed
        changes[before[:12], now[:12]] += 1
    still_misread = changes["wrong silent", "wrong silent"]
    misread_before = sum(
        count for (before, _), count in changes.items() if before == "wrong silent"
    )
    assert changes["right silent", "right silent"] > 500 and still_misread < misread_before / 10
