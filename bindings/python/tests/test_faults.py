"""Stuck cells, hard reads, the caller's likelihoods, and what a failed read says."""

import pickle

import numpy as np
import pearson_codes as pc
import pytest

CODEC = pc.PageCodec(ecc="ldpc")
PAYLOAD = bytes(range(256)) * 16
CELLS = CODEC.write(7, PAYLOAD)


def test_a_channel_has_stuck_cells_and_hard_reads():
    channel = pc.Channel(0.05, stuck=0.1, stuck_at="lowest", hard=True)
    samples = channel.transmit(CELLS, q=8, rng=1)
    assert set(samples[samples != CELLS]) == {0}
    assert np.mean(samples != CELLS) == pytest.approx(0.1 * 7 / 8, rel=0.1)
    assert pickle.loads(pickle.dumps(channel)) == channel == eval(repr(channel), vars(pc))
    flash = pc.Channel(pc.MeasuredCells.published("tlc_nand")["7d"], hard=True)
    assert 0 < np.mean(flash.transmit(CELLS, rng=1) != CELLS) < 0.1

    assert pc.simulate_pages(CODEC, pc.Channel(0.22, stuck=0.01), pages=10).pages_lost == 0
    assert pc.simulate_pages(CODEC, pc.Channel(0.1, stuck=0.05), pages=3).pages_lost == 3
    with pytest.raises(ValueError, match="need q"):
        channel.transmit(CELLS)
    with pytest.raises(ValueError, match="stuck_at"):
        pc.Channel(stuck=0.1, stuck_at="top")


def test_a_page_is_read_from_likelihoods():
    samples = pc.Channel(0.2).transmit(CELLS, rng=1)
    rows = -0.5 * ((samples[:, None] - np.arange(8)) / 0.2) ** 2
    rows[::30] = np.nan
    for given in (rows, rows.ravel(), np.asfortranarray(rows, np.float32), rows.reshape(-1, 64, 8)):
        payload, report = CODEC.read_likelihoods(7, given)
        assert (payload, report.read_by) == (PAYLOAD, "likelihoods")
    with pytest.raises(ValueError, match="not q = 8"):
        CODEC.read_likelihoods(7, rows.T)


def test_a_failed_read_says_what_it_saw():
    with pytest.raises(pc.PageError, match="this parity stands about 0.29") as raised:
        CODEC.read(7, pc.Channel(0.33).transmit(CELLS, rng=1))
    seen = pickle.loads(pickle.dumps(raised.value)).diagnosis
    assert (seen.finding, seen.noise) == ("noisy", pytest.approx(0.33, rel=0.1))
    with pytest.raises(pc.StreamError, match="look erased") as raised:
        pc.decode_pages(np.random.default_rng(1).normal(size=CELLS.size))
    assert raised.value.diagnosis.finding == "erased"
    with pytest.raises(pc.PageError) as raised:
        CODEC.read(8, CELLS)
    assert raised.value.diagnosis is None


def test_a_clean_page_reads_at_the_least_effort():
    codec = pc.PageCodec(payload_len=512, effort="quick")
    assert codec.read(5616, codec.write(5616, bytes(512)))[0] == bytes(512)


def test_a_codec_for_a_given_number_of_cells_pickles_and_tells_the_address():
    codec = pc.PageCodec(payload_len=512, ecc="ldpc", cells_per_page=1700)
    cells = codec.write(2**63, bytes(512))
    assert len(cells) == 1700
    assert pickle.loads(pickle.dumps(codec)).read_any(cells)[:2] == (2**63, bytes(512))
    with pytest.raises(ValueError, match="not both"):
        pc.PageCodec(parity_percent=5, cells_per_page=20_000)
    with pytest.raises(ValueError, match="cells per page"):
        pc.PageCodec(cells_per_page=1700)
