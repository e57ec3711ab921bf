"""Channels with memory, and clocks."""

import pickle

import numpy as np
import pearson_codes as pc
import pytest

DATA = bytes(range(256)) * 16


def test_a_page_says_what_memory_it_was_read_through():
    codec = pc.PageCodec(ecc="ldpc")
    cells = codec.write(1, DATA)
    channel = pc.Channel(0.15, stages=[("neighbours", 0.3, 0.1), "offset_wander:1,300"])
    payload, report = codec.read(1, channel.transmit(cells, 64, rng=1))
    assert (payload, report.read_by, report.memory.columns) == (DATA, "adaptive", 0)
    found = (report.memory.before, report.memory.after, report.memory.offset_wander)
    assert found == pytest.approx((0.3, 0.1, 0.71), abs=0.05)
    assert "wanders" in report.memory.message
    assert codec.read(1, cells)[1].memory is None


def test_the_adaptive_detector_keeps_its_option():
    book, channel = pc.Codebook.optimal(4, 64), pc.Channel(0.1, stages="columns:16,0.5")
    cells = pc.Encoder(4, 64).encode(DATA).reshape(-1, 64)
    detector, channel = pickle.loads(pickle.dumps((pc.SoftDetector(book, adaptive=True), channel)))
    reading = detector.read(channel.transmit(cells, rng=1))
    assert (reading.symbols == cells).all() and reading.memory.columns == 16
    assert detector != pc.SoftDetector(book)
    counts = pc.simulate_words(book, channel, ["learned", "adaptive"], words=600, rng=1)
    assert counts["adaptive"].symbol_errors < 10 < counts["learned"].symbol_errors


def test_a_clock_is_recorded_and_found():
    samples = pc.Channel(0.05, stages=[("clock", 4.0002, 0.3)]).transmit(
        pc.encode_pages(DATA), 64, rng=1
    )
    data, report = pc.decode_pages(samples, search=True)
    assert data == DATA and report.found.samples_per_cell == pytest.approx(4.0002, abs=3e-5)
    for rate in (4, 4.0, np.int8(4), report.found.samples_per_cell):
        assert pc.decode_pages(samples, samples_per_cell=rate)[0] == DATA


def test_a_bad_stage_is_refused():
    with pytest.raises(ValueError, match="columns:COUNT,DEVIATION"):
        pc.Channel(stages=[("columns", 8)])
    with pytest.raises(TypeError, match="real number"):
        pc.Channel(stages=[("noise", "loud")])
