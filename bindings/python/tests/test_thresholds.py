"""Reading by thresholds."""

import pickle

import numpy as np
import pearson_codes as pc
import pytest

CODEC = pc.PageCodec(ecc="ldpc")
PAYLOAD = bytes(range(256)) * 16
TLC = pc.Channel(pc.MeasuredCells.published("tlc_nand")["365d"])
VOLTS = 40 * TLC.transmit(CODEC.write(7, PAYLOAD), rng=1) - 150


def sense(thresholds):
    return (VOLTS[:, None] > thresholds).sum(axis=1)


@pytest.mark.parametrize("at_once", [1, 7])
def test_a_saved_hint_saves_thresholds(at_once):
    reader = pc.ThresholdReader(CODEC, -256, 255, at_once)
    payload, blind = reader.read(7, sense)
    assert (payload, blind.thresholds) == (PAYLOAD, at_once * blind.sensings)
    hint, copy = reader.hint, pickle.loads(pickle.dumps(reader))
    for reader.hint in (None, b"nonsense"):
        assert reader.read(7, sense)[1].thresholds == blind.thresholds > 7
    reader.hint = hint
    assert reader.read(7, sense)[1].thresholds == copy.read_any(sense)[2].thresholds == 7


@pytest.mark.parametrize(
    ("answer", "error", "words"),
    [
        (lambda _: 1 / 0, ZeroDivisionError, "zero"),
        (lambda _: None, TypeError, "NoneType"),
        (lambda _: np.zeros(5), ValueError, "5 answers"),
        (lambda _: np.full(len(VOLTS), 256), ValueError, "cell 0 is 256"),
        (lambda _: np.full(len(VOLTS), 0.5), ValueError, "cell 0 is 0.5"),
        (lambda _: np.zeros(len(VOLTS), bool), pc.PageError, "erased"),
    ],
)
def test_bad_answers_are_named(answer, error, words):
    with pytest.raises(error, match=words):
        pc.ThresholdReader(CODEC, -256, 255).read(7, answer)


def test_bad_ranges_are_refused_and_a_cap_holds():
    for low, high in [(1, 0), (0, 5), (0, 2**40)]:
        with pytest.raises(ValueError, match=str(high)):
            pc.ThresholdReader(CODEC, low, high)
    applied = []
    with pytest.raises(pc.PageError):
        pc.ThresholdReader(CODEC, -256, 255, cap=7).read(7, lambda t: applied.extend(t) or sense(t))
    assert len(applied) == 7


def test_a_simulation_counts_thresholds():
    runs = [
        pc.simulate_pages(CODEC, TLC, pages=5, rng=1, thresholds=512, hints=hints)
        for hints in (True, False)
    ]
    assert runs[0].mean_thresholds == 7 < runs[1].mean_thresholds <= runs[1].most_thresholds
    assert sum(runs).most_thresholds == runs[1].most_thresholds
    with pytest.raises(ValueError, match="thresholds"):
        pc.simulate_pages(CODEC, TLC, pages=5, at_once=7)
