import pytest

from tests.support.programs import wait_until


def test_a_wait_that_times_out_says_what_it_waited_for():
    letters = []
    with pytest.raises(AssertionError, match=r"for `.*lambda: letters.*`; the last result: \[\]"):
        wait_until(lambda: letters, seconds=0)
    with pytest.raises(AssertionError, match="for a letter;"):
        wait_until(letters.copy, seconds=0, what="a letter")
