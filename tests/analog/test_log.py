from bisect import bisect_right

from hypothesis import given
from hypothesis import strategies as st

from analog.log import Log


@given(st.lists(st.integers(0, 30), max_size=40).map(sorted), st.integers(-45, 45), st.booleans())
def test_a_log_reads_as_the_list_of_its_head_and_tail(times, place, trimmed):
    entries, log = [(f"at {time}", time) for time in times], Log(head=10, width=2)
    for entry in entries:
        log.add(entry)
    if trimmed:
        log.trim()
        del entries[10:-3]
    assert log.has_gap == (len(entries) < len(times))
    assert list(log) == entries == [log[index] for index in range(len(log))]
    assert (log[place:], log[:place]) == (entries[place:], entries[:place])
    assert log.count_until(place, 1) == bisect_right([time for _, time in entries], place)
