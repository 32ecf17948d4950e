import signal
import threading
from concurrent.futures import CancelledError

import pytest

from analysis.parallel import interruptibly, parallel_map


def test_ctrl_c_is_heard_while_one_worker_is_busy_and_its_work_ends():
    heard, ended, done = threading.Event(), threading.Event(), []

    def step(number):
        if number == 0:
            signal.raise_signal(signal.SIGINT)
            heard.wait(30)
        done.append(number)

    def work():
        with pytest.raises(CancelledError):
            list(parallel_map(step, range(5), workers=1, threads=True))
        ended.set()

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            interruptibly(work)
    finally:
        signal.signal(signal.SIGINT, before)
    heard.set()
    assert ended.wait(30) and done == [0]
