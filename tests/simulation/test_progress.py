import pytest

import qgt

ENSEMBLE = qgt.Ensemble(q=2, dv=4, dvx=2, dc=20)


@pytest.mark.parametrize(
    ("source", "n", "words"),
    [
        (ENSEMBLE, 1000, "bounds decoder on 1,000 items in 200 tests (bundles of 2)"),
        (ENSEMBLE.coupled(2, 1), 200, "200 items in 60 tests (coupled, bundles of 2)"),
        (qgt.Chain(n=90, tests=30, edges=270), None, "90 items in 30 tests (pools of up to 9)"),
        (qgt.GLDPC(), 840, "840 items in 42 tests (GLDPC)"),
        (ENSEMBLE.sample(100), None, "100 items in 20 tests (one fixed design)"),
    ],
)
def test_a_progress_line_says_in_words_what_is_simulated(capsys, source, n, words):
    qgt.simulate(source, n, [0.01], trials=1, progress=True)
    assert words in capsys.readouterr().err
