"""An interrupt ends the program quietly, wherever it lands."""

import subprocess
import sys

import pytest

from tests.conftest import ROOT

PROGRAM = """
import signal, sys, time
from harness.cli import interrupts

def interrupt():
    signal.raise_signal(signal.SIGINT)

class Finalised:
    def __del__(self):
        interrupt()

def in_a_finaliser():
    Finalised()
    time.sleep(20)

def in_a_finaliser_on_a_busy_machine():
    def stall(frame, event, argument):
        if event == "return" and frame.f_code is sys.unraisablehook.__code__:
            time.sleep(0.1)

    sys.setprofile(stall)
    in_a_finaliser()

def while_a_finalisers_error_is_reported():
    class Failing:
        def __del__(self):
            raise ValueError

    sys.__unraisablehook__ = lambda lost: interrupt()
    Failing()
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


FINALISERS = ["in_a_finaliser", "in_a_finaliser_on_a_busy_machine", "while_a_finalisers_error_is_reported"]


@pytest.mark.parametrize("where", ["interrupt", *FINALISERS, "disguised", "swallowed"])
def test_it_tidies_up_in_spite_of_a_second_one(where):
    done = subprocess.run([sys.executable, "-c", PROGRAM.format(where)], cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (130, "tidied\n", "")
