from qoslice.live.plant.journal import Entry
from qoslice.records.progress import Stage


def test_a_windows_worst_sla_is_not_told_as_the_verifications():
    entry = Entry(round=7, allocation=[1.0], use=[0.5], measured=[0.9, None, 1.2])
    assert entry.progress(Stage.SEARCH, None).worst == 1.2
    assert entry.progress(Stage.VERIFY, None).worst is None
