"""Ctrl-C, exit and fork, each in a process of its own."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it has no alarms and no fork")


def run(program):
    start = "import os, signal, sys, threading, time, numpy as np, pearson_codes as pc\n"
    command = [sys.executable, "-W", "ignore", "-c", start + program]
    outcome = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    assert (outcome.returncode, outcome.stdout, outcome.stderr) == (0, "done\n", "")


@pytest.mark.parametrize(
    "call",
    [
        "pc.Detector(book).detect(noise)",
        "pc.Decoder(book).decode(noise)",
        "pc.Encoder(pc.Codebook.t_constrained(256, 2000, range(256))).encode(noise)",
        "pc.SoftDetector(book).read(noise)",
        "pc.Codebook.t_constrained(256, 65536, range(256)).unrank(1 << 500000)",
        "pc.decode_pages(noise, pc.PageCodec(book), salvage=True)",
        "pc.simulate_words(book, pc.Channel(9), words=2**60)",
        "pc.simulate_words(book, pc.Channel(9), 'learned', block=65536, words=2**60)",
        "pc.simulate_pages(pc.PageCodec(book, payload_len=65536), pc.Channel(9), pages=2**60)",
    ],
)
def test_ctrl_c_ends_a_call_that_would_take_minutes_and_nothing_runs_on(call):
    run(f"""
from multiprocessing.shared_memory import SharedMemory
memory = SharedMemory(create=True, size=1 << 27)
book, noise = pc.Codebook.pilots(256, 64), np.ndarray(1 << 25, np.float32, memory.buf)
np.random.default_rng(1).random(out=noise, dtype=np.float32)
count_threads = lambda: len(os.listdir("/proc/self/task")) if sys.platform == "linux" else 0
threads = count_threads()
signal.signal(signal.SIGALRM, signal.default_int_handler)
signal.setitimer(signal.ITIMER_REAL, 0.3)
try:
    {call}
except KeyboardInterrupt:
    memory.close()
    time.sleep(0.2)
    print("done" if count_threads() == threads else "a thread runs on")
finally:
    memory.unlink()
""")


@pytest.mark.parametrize(
    "call",
    ["from_csv(text)", "from_csv(wide)", "from_reads(level, times, level)"],
)
def test_signals_are_heeded_all_through_the_reading_of_a_long_table(call):
    run(f"""
text = "level,value\\n" + "0,1\\n1,7\\n" * (1 << 20)
wide = "level,time,value" + ",id" * 400 + "\\n" + ("0,1,1" + ",0" * 400 + "\\n1,1,7\\n") * 2048
level, times = np.arange(1 << 21) % 2, ["1s"] * (1 << 21)
looks = [time.process_time()]
signal.signal(signal.SIGALRM, lambda *_: looks.append(time.process_time()))
signal.setitimer(signal.ITIMER_REAL, 0.01, 0.01)
cells = pc.MeasuredCells.{call}
signal.setitimer(signal.ITIMER_REAL, 0)
longest = np.diff([*looks, time.process_time()]).max()
print("done" if longest < max(0.25, (looks[-1] - looks[0]) / 4) else longest)
""")


def test_an_object_serves_on_after_ctrl_c():
    run("""
book = pc.Codebook.optimal(256, 64)
decoder, cells = pc.Decoder(book), pc.Encoder(book).encode(bytes(1 << 24))
signal.signal(signal.SIGALRM, signal.default_int_handler)
signal.setitimer(signal.ITIMER_REAL, 0.05)
try:
    while True:
        decoder.decode(cells)
except KeyboardInterrupt:
    print(decoder.decode(pc.Encoder(book).encode(b"done")).decode())
""")


def test_a_long_call_at_exit_ends():
    run("""
class Saver:
    encoder, data, write = pc.Encoder(6, 100), bytes(1 << 25), os.write
    def __del__(self):
        self.write(1, b"done\\n" * (self.encoder.encode(self.data).size > 0))
saver = Saver()
""")


def test_a_child_can_use_what_another_thread_was_using_at_the_fork():
    run("""
encoder = pc.Encoder(8, 64)
def work():
    while True:
        encoder.encode(b"x")
for _ in range(3):
    threading.Thread(target=work, daemon=True).start()
for _ in range(200):
    if (child := os.fork()) == 0:
        signal.alarm(20)
        os._exit(encoder.encode(b"x").size - 64)
    assert os.waitpid(child, 0)[1] == 0
print("done")
""")
