import re
import unicodedata

from hypothesis import example, given
from hypothesis import strategies as st

from qoslice.exports.names import device_names, dns_labels, file_stems

NAMES = st.lists(
    st.text("aA -_./\\:é日\u202e", min_size=1, max_size=5) | st.text("ab-é", min_size=12), unique=True
)


@given(NAMES)
@example(
    ["North", "north", "a/b", "a_b", "..", "CON", "日" * 128, "日" * 127, "x" * 70 + "1", "x" * 70 + "2"]
)
def test_cleaned_names_are_valid_distinct_and_independent_of_order(names):
    for clean, pattern in [
        (file_stems, r'(?i)(?![.-]|con$)[^/\\:*?"<>|\x00-\x1f]+'),
        (device_names, r"[\w][-\w]{0,14}"),
        (lambda own: dns_labels({name: name for name in own}), r"[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?"),
    ]:
        cleaned = clean(names)
        assert all(re.fullmatch(pattern, name) and len(name.encode()) < 250 for name in cleaned.values())
        assert len({name.casefold() for name in cleaned.values()}) == len(names)
        assert clean(names[::-1]) == cleaned


def test_a_safe_name_is_kept():
    assert file_stems(["Köln Süd 2"]) == {"Köln Süd 2": "Köln Süd 2"}
    assert device_names(["access-north", "A--B#2"]) == {"access-north": "access-north", "A--B#2": "A--B-2"}


def test_a_name_that_equals_anothers_digest_form_keeps_its_own():
    taken = file_stems(["a/b", "a:b"])["a/b"]
    cleaned = file_stems(["a/b", "a:b", taken])
    assert cleaned[taken] == taken != cleaned["a/b"]


def test_names_that_one_file_system_takes_for_the_same_get_two_files():
    names = ["caf\u00e9", "cafe\u0301", "STRASSE", "stra\u00dfe", "nul.txt", "COM1", " x", "a;b", "$(c)"]
    stems = file_stems(names).values()
    assert len({unicodedata.normalize("NFC", stem).upper() for stem in stems}) == len(names)
    assert not any(re.match(r"(?i)(nul|com1)(\.|$)| |.*[;$]", stem) for stem in stems)
