"""Threads share a value, and a forked process makes its own."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from hxri.per_process import PerProcess

FORKS = """
import os
from hxri.per_process import PerProcess

maker = PerProcess(os.getpid)
maker.get()
if os.fork():
    os.wait()
    print("parent", maker.peek() == os.getpid())
else:
    print("child", maker.peek(), maker.pop(), maker.get() == os.getpid())
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
def test_a_child_never_sees_its_parents_value():
    output = subprocess.check_output([sys.executable, "-c", FORKS], text=True)
    assert output.splitlines() == ["child None None True", "parent True"]


def test_threads_share_one_value():
    value = PerProcess(object)
    with ThreadPoolExecutor(8) as threads:
        assert set(threads.map(lambda _: value.get(), range(64))) == {value.peek()}


def test_a_popped_value_is_made_again():
    value = PerProcess(object)
    first = value.get()
    assert value.pop() is first
    assert value.peek() is None
    assert value.get() is not first


def test_a_failure_is_not_remembered():
    supply = []
    value = PerProcess(supply.pop)
    with pytest.raises(IndexError):
        value.get()
    supply.append("made")
    assert value.get() == "made"
