import json
import pickle

import numpy as np
import pearson_codes as pc
import pytest


def reads(targets=12, cells=6, each=20):
    rng = np.random.default_rng(1)
    level = np.repeat(np.arange(targets), cells * each)
    address = np.repeat(np.arange(targets * cells), each)
    value = level + rng.normal(0, 0.2, targets * cells)[address] + rng.normal(0, 0.4, level.size)
    return {"level": level, "read_time": ["1s"] * level.size, "value": value, "address": address}


def test_arrays_frames_and_the_command_give_one_design(pearson, tmp_path):
    columns = reads()
    from_arrays = pc.MeasuredCells.from_reads(**columns)
    found = pc.design(from_arrays, loss=0.1, payload_len=512)
    assert found.is_confirmed_on_other_cells and found.q == len(found.targets) > 2
    assert found.equally_spaced.bits_per_cell <= found.bits_per_cell < found.capacity
    assert pickle.loads(pickle.dumps(found)) == found
    rows = list(zip(*columns.values(), strict=True))
    structured = np.array(
        rows, [("level", int), ("read_time", "U2"), ("value", float), ("address", int)]
    )
    for frame in (columns, structured):
        assert (
            pc.design(pc.MeasuredCells.from_frame(frame)["1s"], loss=0.1, payload_len=512) == found
        )

    table = tmp_path / "reads.csv"
    table.write_text("\n".join(",".join(map(str, row)) for row in [columns, *rows]))
    printed = json.loads(pearson(f"design --cells {table} --loss 0.1 --payload 512 --json"))
    assert (tuple(printed["targets"]), printed["parity"]) == (found.targets, found.parity_percent)

    chosen = from_arrays["1s"].with_targets(found.targets)
    assert pickle.loads(pickle.dumps(chosen)) == chosen != from_arrays["1s"]
    counts = pc.simulate_pages(found.codec, pc.Channel(chosen), pages=20, rng=1)
    assert counts.pages_lost <= 2 and (counts + counts).bits_per_cell == found.bits_per_cell
    assert (
        pc.simulate_pages(found.codec, pc.Channel(chosen, added_sigma=0.5), pages=2).pages_lost == 2
    )


def test_counts_weigh_reads():
    cells = pc.MeasuredCells.from_reads([0, 0, 1], "aaa", [0, 1, 10], count=[99, 1, 5])["a"]
    samples = pc.Channel(cells).transmit(np.zeros(10_000, int), rng=1)
    assert 50 < np.count_nonzero(samples > samples.min()) < 150
    with pytest.raises(ValueError, match="count"):
        pc.MeasuredCells.from_reads([0, 1], "aa", [0, 1], count=[1, -1])
    with pytest.raises(ValueError, match="too few reads"):
        pc.design(cells)


def test_a_channel_and_a_detector_may_be_functions():
    def noisy(cells, rng):
        assert cells.shape[1] == 64
        return cells + rng.normal(0, 0.15, cells.shape)

    def slicer(samples):
        return np.clip(np.rint(samples), 0, 7)

    book = pc.Codebook.optimal(8, 64)
    first, second = (
        pc.simulate_words(book, noisy, ["threshold", slicer], words=3000, rng=1) for _ in "12"
    )
    assert first == second and first["slicer"] == first["threshold"]
    assert 100 < first["slicer"].word_errors < 200
    counts = pc.simulate_words(book, pc.Channel(0.2), {"mine": slicer}, errors=50, rng=2)
    assert (
        counts["mine"]
        == pc.simulate_words(book, pc.Channel(0.2), "threshold", errors=50, rng=2)["threshold"]
    )

    def likelihoods(samples):
        return -0.5 * ((samples[..., None] - np.arange(8)) / 0.15) ** 2

    for detector, lost in [(None, 0), (slicer, 0), (likelihoods, 0), (np.negative, 5)]:
        assert (
            pc.simulate_pages(
                pc.PageCodec(ecc="ldpc"), noisy, pages=5, detector=detector
            ).pages_lost
            == lost
        )


def test_a_function_that_fails_ends_the_simulation_with_its_error():
    book = pc.Codebook.optimal(8, 64)
    for channel, detector, error, text in [
        (lambda _: 1 / 0, "pearson", ZeroDivisionError, "zero"),
        (lambda cells: cells[:, 1:], "pearson", ValueError, "shape"),
        (np.copy, "genie", ValueError, "know the channel"),
        (pc.Channel(), lambda samples: samples + 1, ValueError, "from 0 to 7"),
        (pc.Channel(), [lambda x: x, lambda x: x], ValueError, "one name"),
    ]:
        with pytest.raises(error, match=text):
            pc.simulate_words(book, channel, detector, errors=10**9)


def test_reference_cells_read_shared_drift_and_not_own():
    codec = pc.PageCodec(pc.Codebook.pilots(8, 66), ecc="ldpc")
    for offset, lost in [(3, 0), ((-2, 2), 5)]:
        counts = pc.simulate_pages(
            codec, pc.Channel(0.2, offset=offset), pages=5, references=32, rng=1
        )
        assert counts.pages_lost == lost and 2.5 < counts.bits_per_cell < 2.7
