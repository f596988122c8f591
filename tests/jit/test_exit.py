"""A program ends with its own status and in silence, whatever our threads are doing."""

import os
import subprocess
import sys

import pytest

# `during(phase)` calls `act` once, from the thread that gets to that phase of a compilation.
SETUP = """
import _thread, sys, threading, numpy as np, persistence_line as pl
from numba.core import codegen, event

def during(phase, act):
    waiting = [act]

    def once():
        if waiting:
            waiting.pop()()

    class Start(event.Listener):
        on_start = on_end = lambda self, _: once()

    finalize = codegen.JitEngine.finalize_object
    if phase == "typing":
        event.register("numba:compile", Start())
    else:
        codegen.JitEngine.finalize_object = lambda engine: once() or finalize(engine)

a, b = np.sort(np.random.default_rng(0).random((2, 50_000, 2)))
"""

INTERRUPTED = """
during(sys.argv[1], _thread.interrupt_main)
try:
    pl.wasserstein_distance(a, b, order=2.5)
except KeyboardInterrupt:
    sys.exit(3)
"""

ABANDONED = """
has_begun = threading.Event()
during(sys.argv[1], has_begun.set)
threading.Thread(target=pl.diagram, args=[a[:, 0]], daemon=True).start()
has_begun.wait()
sys.exit(3)
"""


def ending_of(script, *arguments, **environment):
    command = [sys.executable, "-c", SETUP + script, *arguments]
    ended = subprocess.run(
        command, env=os.environ | environment, capture_output=True, text=True, timeout=300
    )
    return ended.returncode, ended.stdout, ended.stderr


@pytest.mark.parametrize("phase", ["typing", "machine code"])
@pytest.mark.parametrize("script", [INTERRUPTED, ABANDONED], ids=["Ctrl-C", "daemon"])
def test_while_a_kernel_compiles(script, phase, tmp_path):
    assert ending_of(script, phase, NUMBA_CACHE_DIR=str(tmp_path)) == (3, "", "")


def test_a_call_from_a_destructor_at_shutdown():
    script = """
class Last:
    def __del__(self, distance=pl.wasserstein_distance, a=a[:330], b=b[:330]):
        print(distance(a, b) == self.expected)

last = Last()
last.expected = pl.wasserstein_distance(a[:330], b[:330])
"""
    assert ending_of(script) == (0, "True\n", "")


def test_an_exit_handler_may_wait_for_a_thread_that_compiles():
    script = """
import atexit, threading
is_ending = threading.Event()
worker = threading.Thread(target=lambda: is_ending.wait() and print(len(pl.diagram([0]))))
worker.daemon = True
worker.start()
atexit.register(lambda: is_ending.set() or worker.join())  # It runs after any of the package.
import persistence_line as pl
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=300)
    assert (ended.returncode, ended.stdout.strip(), ended.stderr) == (0, b"1", b"")


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
def test_a_child_ends_that_was_forked_while_another_thread_compiled():
    script = """
import os, warnings
from numba.core.compiler_lock import global_compiler_lock
warnings.simplefilter("ignore", DeprecationWarning)
holder = threading.Thread(target=global_compiler_lock.acquire)
holder.start()
holder.join()
if os.fork():
    os._exit(os.waitstatus_to_exitcode(os.wait()[1]))
sys.exit(3)
"""
    assert ending_of(script) == (3, "", "")
