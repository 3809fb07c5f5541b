"""An interrupt ends the program quietly, wherever it lands."""

import subprocess
import sys

import pytest

from tests.conftest import ROOT

PROGRAM = """
import signal, time
from harness.cli import interrupts

def interrupt():
    signal.raise_signal(signal.SIGINT)

class Finalised:
    def __del__(self):
        interrupt()

def in_a_finaliser():
    Finalised()
    time.sleep(20)

def disguised():
    try:
        interrupt()
    except KeyboardInterrupt:
        raise ImportError("initialization failed") from None

def swallowed():
    try:
        interrupt()
    except KeyboardInterrupt:
        pass
    interrupt()

with interrupts.handled():
    try:
        {}()
        print("ran on")
    finally:
        interrupt()
        print("tidied")
"""


@pytest.mark.parametrize("where", ["interrupt", "in_a_finaliser", "disguised", "swallowed"])
def test_it_tidies_up_in_spite_of_a_second_one(where):
    done = subprocess.run([sys.executable, "-c", PROGRAM.format(where)], cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (130, "tidied\n", "")
