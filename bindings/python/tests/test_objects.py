"""Pickles, threads, and the examples."""

import doctest
import pickle
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pearson_codes as pc
import pytest

BOOK = pc.Codebook.t_constrained(8, 64, [7, 0])
EXAMPLES = Path(__file__).parents[1] / "examples"


def again(value):
    return pickle.loads(pickle.dumps(value))


def test_objects_pickle_and_show_how_to_build_them():
    channel = pc.Channel(0.1, gain=(1, 2), clip=(0, 9), adc_bits=5)
    codec = pc.PageCodec(BOOK, ecc="ldpc")
    counts = pc.simulate_pages(codec, channel, pages=1)
    for value in (
        BOOK,
        pc.Encoder(4, 8, group=3),
        pc.Decoder(BOOK),
        pc.Detector(BOOK),
        pc.SoftDetector(BOOK),
        codec,
        channel,
        counts,
    ):
        assert again(value) == value == eval(repr(value), vars(pc))
    times = pc.MeasuredCells.from_reads([0, 1, 0, 1], ["new", "new", 9, 9], [10, 20, 8, 15])
    assert again(pc.Channel(times["9"])).transmit([0, 1]) == pytest.approx([-0.2, 0.5])


def test_results_and_errors_pickle():
    samples = 2.0 * pc.Encoder(BOOK).encode(bytes(99))
    assert again(pc.Detector(BOOK).detect(samples)).gain == pytest.approx(2)
    reading = again(pc.SoftDetector(BOOK).read(samples, level_log_likelihoods=True))
    assert (2 * reading.level_log_likelihoods.argmax(axis=-1) == samples).all()
    with pytest.raises(pc.StreamError) as caught:
        pc.decode_pages(samples)
    assert again(caught.value).report == caught.value.report
    assert again(pc.PageError("why", "blank")).reason == "blank"


def test_one_object_serves_several_threads():
    codec, channel = pc.PageCodec(ecc="ldpc"), pc.Channel(0.2)

    def trip(number):
        samples = channel.transmit(codec.write(number, bytes([number]) * 4096), rng=number)
        return codec.read(number, samples)

    with ThreadPoolExecutor(8) as threads:
        assert list(threads.map(trip, range(64))) == list(map(trip, range(64)))


def test_docstrings():
    assert all(getattr(pc, name).__doc__ for name in pc.__all__)
    finder, names = doctest.DocTestFinder(), {**vars(pc), "np": np}
    tests = doctest.DocTestFinder(recurse=False).find(pc, globs=names)
    for name in pc.__all__:
        tests += finder.find(getattr(pc, name), name, module=False, globs=names)
    results = [doctest.DocTestRunner().run(test) for test in tests]
    sources = [path.read_text("utf-8") for path in Path(pc.__file__).parent.glob("*.py")]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) == "".join(sources).count(">>> ")


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "bindings/python/README.md"])
def test_the_manual(root, page):
    blocks = re.findall(r"```python\n(.*?)```", (root / page).read_text("utf-8"), re.DOTALL)
    assert blocks
    subprocess.run([sys.executable, "-c", "\n".join(blocks)], check=True)


def test_the_sweep_adds_up_to_one_process(tmp_path):
    command = [sys.executable, EXAMPLES / "sweep.py", "--seeds", "3", "--pages", "5"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True, cwd=tmp_path).stdout
    found = re.findall(r"sigma (\S+): (\d+) of (\d+) lost, (\d+) cells", lines)
    assert len(found) == 4
    for sigma, *counts in found:
        channel = pc.Channel(float(sigma), gain=(0.5, 2), offset=(-2, 2))
        codec = pc.PageCodec(ecc="ldpc")
        total = sum(pc.simulate_pages(codec, channel, pages=5, rng=seed) for seed in range(3))
        assert list(map(int, counts)) == [total.pages_lost, total.pages, total.cells_corrected]


def test_the_first_hour(tmp_path):
    command = [sys.executable, EXAMPLES / "first_hour.py"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True, cwd=tmp_path).stdout
    assert re.search(r"365d ldpc: \d+ cells corrected", lines)
    assert (tmp_path / "first_hour.png").read_bytes().startswith(b"\x89PNG")


def test_a_method_that_would_not_be_called_cannot_be_overridden():
    class Named(pc.Channel):
        def name(self):
            return "mine"

    class Inverted(Named):
        def transmit(self, *arguments, **keywords):
            return -super().transmit(*arguments, **keywords)

    assert pc.simulate_pages(pc.PageCodec(), Named(0.1), pages=1).pages == 1
    with pytest.raises(TypeError, match="overrides `transmit`"):
        pc.simulate_pages(pc.PageCodec(), Inverted(0.1), pages=1)


def test_other_subclasses_may_override_what_they_like():
    class Logged(pc.PageCodec):
        def read(self, *arguments, **keywords):
            return super().read(*arguments, **keywords)

    assert pc.simulate_pages(Logged(), pc.Channel(0.1), pages=1).pages == 1


def test_parity_and_cells_exclude_each_other_even_at_the_default():
    with pytest.raises(ValueError, match="not both"):
        pc.PageCodec(parity_percent=12, cells_per_page=13_000)


def test_a_time_limit_has_two_names():
    for limit in ({"time": 0.01}, {"seconds": 0.01}):
        assert pc.simulate_words(BOOK, pc.Channel(0.1), **limit)["pearson"].words > 0


def test_a_table_is_read_as_by_the_command():
    rows = '0,1s,"1,0",25\n0,1s,"0,5",85\n1,1s,"3,25",25\n1,1s,"3,25",85\n'
    with pytest.warns(UserWarning, match="'temp' is not used"):
        cells = pc.MeasuredCells.from_csv("level,time,value,temp\n" + rows)["1s"]
    assert cells.in_levels(3.25) == pytest.approx(1)
