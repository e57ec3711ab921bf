"""The stored formats, and agreement with the command."""

import json
from dataclasses import asdict

import numpy as np
import pearson_codes as pc
import pytest


def records(root, name):
    lines = (root / "tests/vectors" / name).read_text().splitlines()
    found = [line.split() for line in lines if not line.startswith("#")]
    assert len(found) > 10
    for family, q, n, *options, data, cells in found:
        if family.startswith("t:"):
            book = pc.Codebook.t_constrained(int(q), int(n), json.loads(f"[{family[2:]}]"))
        else:
            book = getattr(pc.Codebook, family)(int(q), int(n))
        levels = [int(digit, 16) for digit in cells] if book.q <= 16 else list(bytes.fromhex(cells))
        yield book, options, bytes.fromhex(data.strip("-")), levels


def test_bit_streams(root):
    for book, (scrambled, group, length), data, cells in records(root, "streams.txt"):
        options = {"scrambling": scrambled == "scrambled", "group": int(group)}
        bits = np.unpackbits(np.frombuffer(data, np.uint8))[: int(length)]
        assert pc.Encoder(book, **options).encode_bits(bits).tolist() == cells
        assert pc.Decoder(book, **options).decode_bits(cells).tolist() == bits.tolist()


@pytest.mark.parametrize(("name", "ecc"), [("pages.txt", "rs"), ("ldpc-pages.txt", "ldpc")])
def test_pages(root, name, ecc):
    for book, (parity, address, _), payload, cells in records(root, name):
        codec = pc.PageCodec(book, payload_len=len(payload), parity_percent=int(parity), ecc=ecc)
        assert codec.write(int(address), payload).tolist() == cells
        assert codec.read(int(address), cells)[0] == payload


def test_the_stored_file(root):
    cells, data = (
        np.fromfile(root / "tests/vectors/seq-1100.u8", np.uint8),
        "".join(f"{number}\n" for number in range(1, 1101)).encode(),
    )
    assert (pc.encode_pages(data) == cells).all()
    assert pc.decode_pages(cells)[0] == data


@pytest.mark.parametrize("ecc", ["rs", "ldpc"])
def test_files_go_both_ways(pearson, ecc):
    data = np.random.default_rng(1).bytes(10_000)
    codec = pc.PageCodec(pc.Codebook.optimal(4, 32), parity_percent=25, ecc=ecc)
    ours = pc.Channel(0.12, gain=(0.5, 2)).transmit(pc.encode_pages(data, codec), 32, rng=5)
    assert pearson("decode -q 4 -n 32 --parity 25", ours.tobytes()) == data

    cells = pearson(f"encode -q 4 -n 32 --parity 25 --ecc {ecc}", data)
    theirs = np.frombuffer(
        pearson("channel -n 32 --sigma 0.12 --gain 0.5..2 --seed 5", cells), "<f4"
    )
    assert (theirs == ours).all()
    assert pc.decode_pages(theirs, pc.PageCodec(codec.codebook, parity_percent=25))[0] == data


def test_simulation_gives_the_commands_counts(pearson):
    [theirs] = json.loads(pearson("simulate -q 8 -n 16 --sigma 0.2 --words 5000 --seed 3 --json"))
    ours = pc.simulate_words(pc.Codebook.optimal(8, 16), pc.Channel(0.2), words=5000, rng=3)[
        "pearson"
    ]
    assert asdict(ours).items() <= theirs.items()
    assert ours.symbol_error_rate == pc.Rate(theirs["ser"], theirs["ser_low"], theirs["ser_high"])


def test_a_damaged_file_raises_or_is_salvaged():
    data = np.random.default_rng(2).bytes(3 * 4085 + 5)
    cells = pc.encode_pages(data).reshape(4, -1)
    with pytest.raises(pc.StreamError, match="page 1: out of order") as caught:
        pc.decode_pages(cells[[0, 2, 1, 3]])
    assert not caught.value.report.is_whole
    salvaged, report = pc.decode_pages(cells[[3, 0, 2]], salvage=True)
    assert salvaged == data[:4085] + bytes(4085) + data[8170:]
    assert [(run.first, run.last, run.fault) for run in report.damage] == [(1, 1, "missing")]
    capture = np.r_[1, 2, -np.repeat(cells.astype(int), 2), 3]
    assert pc.decode_pages(capture, skip=2, invert=True, samples_per_cell=2)[0] == data
