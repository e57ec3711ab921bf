"""What counts as samples, payloads and numbers."""

import array
import tracemalloc

import numpy as np
import pandas as pd
import pearson_codes as pc
import pytest

BOOK = pc.Codebook.optimal(8, 64)
CELLS = pc.Encoder(BOOK).encode(bytes(range(256)))
WORDS = CELLS.reshape(-1, 64)
DETECTOR, SOFT = pc.Detector(BOOK), pc.SoftDetector(BOOK)


def check(samples):
    assert (DETECTOR.detect(samples).word == CELLS.reshape(np.shape(samples))).all()
    reading = SOFT.read(samples)
    assert reading.bit_llrs.shape == (*np.shape(samples), 3)
    assert (reading.symbols == CELLS.reshape(np.shape(samples))).all()
    assert pc.Decoder(8, 64).decode(samples) == bytes(range(256))


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("kind", "bBhHiIlLqQefdg")
def test_every_dtype(kind, order):
    check((9 * CELLS + 5).astype(np.dtype(kind).newbyteorder(order)))


def test_every_layout(tmp_path):
    floats = WORDS.astype(np.float32)
    floats.tofile(tmp_path / "samples")
    check(np.memmap(tmp_path / "samples", np.float32, mode="r"))
    check(np.frombuffer(b"x" + floats.tobytes(), np.float32, offset=1))
    for samples in (
        np.asfortranarray(floats),
        np.repeat(floats, 2, axis=1)[:, ::2],
        floats[::-1].copy()[::-1],
        floats[None],
        floats.reshape(-1, 1),
        floats.tolist(),
        floats.astype(object),
        np.ma.array(floats),
        pd.Series(CELLS, dtype="Int64"),
        pd.DataFrame(floats),
    ):
        check(samples)


@pytest.mark.parametrize("offset", [np.int64(-(2**63)), np.uint64(2**64 - 8)])
def test_wide_integers_keep_their_low_bits(offset):
    samples = CELLS.astype(offset.dtype) + offset
    check(samples)
    assert DETECTOR.detect(samples).offset == pytest.approx(float(offset))


def test_one_huge_sample_costs_the_others_nothing():
    for huge in (np.int64(-(2**63)), np.longdouble(1e30)):
        samples = np.r_[CELLS, np.tile(np.array([huge, huge // 2]), 32 * 20)]
        assert (DETECTOR.detect(samples).word[: CELLS.size] == CELLS).all()


def test_a_table_is_read_by_its_headings():
    text = ",read_time,level,value\n0,0,0,10\n1,0,1,50\n2,1,0,12\n3,1,1,52"
    cells = pc.MeasuredCells.from_csv(text)["1"]
    assert pc.Channel(cells).transmit([0, 1]) == pytest.approx([0.05, 1.05])


def test_empty_arrays_give_empty_results():
    for shape in [(0,), (0, 64)]:
        found, reading = DETECTOR.detect(np.zeros(shape)), SOFT.read(np.zeros(shape))
        assert (found.word.shape, found.gain.shape, reading.bit_llrs.shape) == (
            shape,
            (0,),
            (*shape, 3),
        )
    assert pc.Decoder(8, 64).decode(pc.Encoder(8, 64).encode(b"")) == b""
    assert pc.Channel().transmit([]).shape == (0,)


def test_contiguous_samples_are_not_copied():
    samples = np.tile(CELLS.astype(np.float32), 1000)
    tracemalloc.start()
    DETECTOR.detect(samples)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert samples.size <= peak < 2 * samples.size


def test_any_buffer_is_a_payload():
    numbers = np.arange(256, dtype="<u2").reshape(16, 16)
    codec, raw = pc.PageCodec(payload_len=np.int16(512)), numbers.tobytes()
    for payload in (
        raw,
        bytearray(raw),
        memoryview(raw),
        array.array("B", raw),
        numbers,
        np.asfortranarray(numbers),
    ):
        assert codec.read(7, codec.write(np.uint64(7), payload))[0] == raw


def test_fits_are_never_those_of_other_samples():
    samples = 2.0 * WORDS + 1
    early, late = DETECTOR.detect(samples), DETECTOR.detect(samples)
    assert early.gain == pytest.approx(np.full(len(WORDS), 2))
    samples[:, 1] += 3
    assert early.offset == pytest.approx(1)
    with pytest.raises(ValueError, match="have changed"):
        _ = late.gain


@pytest.mark.parametrize(
    ("call", "kind", "message"),
    [
        (lambda: DETECTOR.detect(CELLS + 0j), TypeError, "complex"),
        (lambda: DETECTOR.detect(np.ma.masked_equal(CELLS, 3)), ValueError, "masked"),
        (lambda: SOFT.read(list(np.ma.masked_equal(WORDS, 3))), ValueError, "masked"),
        (lambda: DETECTOR.detect(["1"] * 64), TypeError, "real numbers"),
        (lambda: DETECTOR.detect(None), TypeError, "real numbers"),
        (lambda: DETECTOR.detect(WORDS.T), ValueError, "last axis"),
        (
            lambda: DETECTOR.detect(np.r_[np.tile(CELLS[:64], 9000), [1] * 64]),
            ValueError,
            "9000 is flat",
        ),
        (lambda: pc.Decoder(8, 64).decode([]), ValueError, "end mark"),
        (lambda: pc.Encoder(8, 64).encode("text"), TypeError, "buffer"),
        (lambda: pc.Encoder(8, 64).encode_bits([0, 2]), ValueError, "2 at index 1"),
        (lambda: pc.Encoder(8, 64).encode(np.zeros(1, "O,i4")), TypeError, "objects"),
        (lambda: pc.Encoder(8), TypeError, "q and n"),
        (lambda: pc.Encoder(8, 64, group=2**40), ValueError, "group"),
        (lambda: pc.Codebook.optimal(-1, 8), ValueError, "q must be"),
        (lambda: pc.Codebook.optimal(8.0, 8), TypeError, "q must be an integer"),
        (lambda: pc.Codebook.optimal(8, 2**70), ValueError, "n must be"),
        (lambda: pc.Codebook.optimal(257, 8), ValueError, "q = 257"),
        (lambda: BOOK.unrank(BOOK.size), ValueError, "not below"),
        (lambda: BOOK.rank([0.5] * 64), ValueError, "0.5"),
        (lambda: pc.Detector(pc.Codebook.t_constrained(5, 8, [0, 2])), ValueError, "not a Pearson"),
        (lambda: pc.Detector((8, 64)), TypeError, "Codebook"),
        (lambda: pc.PageCodec(ecc="bch"), ValueError, "rs, ldpc"),
        (lambda: pc.PageCodec().write(0, b"short"), ValueError, "4096"),
        (lambda: pc.PageCodec().read(-1, CELLS), ValueError, "address"),
        (lambda: pc.encode_pages(b"", pc.PageCodec(payload_len=512)), ValueError, "4096"),
        (lambda: pc.Channel(-1), ValueError, "sigma"),
        (lambda: pc.Channel(0.1, gain=(1, 2, 3)), ValueError, "pair"),
        (lambda: pc.Channel().transmit([300]), ValueError, "300"),
        (lambda: pc.MeasuredCells.published("qlc"), ValueError, "tlc_nand"),
        (lambda: pc.simulate_words(BOOK, pc.Channel()), ValueError, "when to stop"),
        (lambda: pc.simulate_words(BOOK, pc.Channel(), seconds=-1), ValueError, "negative"),
        (lambda: pc.simulate_words((8, 64), pc.Channel(), words=1), ValueError, "Pearson code"),
    ],
)
def test_bad_arguments_are_named(call, kind, message):
    with pytest.raises(kind, match=message):
        call()


def test_a_page_that_cannot_be_read_says_why():
    codec = pc.PageCodec()
    cells = codec.write(7, bytes(4096))
    for samples, reason in [
        (cells, "wrong_address"),
        (0 * cells, "blank"),
        (cells[::-1], "uncorrectable"),
    ]:
        with pytest.raises(pc.PageError) as caught:
            codec.read(8, samples)
        assert caught.value.reason == reason
