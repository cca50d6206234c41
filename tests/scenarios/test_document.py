import json

import pytest

from scenarios import builtin_text, load, parse, read_document

TANDEM = builtin_text("tandem").replace("A UPF", "Caf\xe9, a UPF").replace("100 us", "100 \xb5s")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_encoding_and_line_ends_change_nothing(encoding):
    assert parse(TANDEM.replace("\n", "\r\n").encode(encoding)) == parse(TANDEM)


def test_json_indented_with_tabs_is_the_same_scenario():
    text = TANDEM.replace("Caf\xe9", "\N{ROCKET}")
    assert parse(json.dumps(read_document(text), indent="\t")) == parse(text)


def test_a_code_page_that_can_only_be_guessed_is_refused(refusal):
    problem = refusal(parse, "version: 1\nname: \u041c\u043e\u0441\u043a\u0432\u0430".encode("cp1251"))
    assert (problem.line, "save it as UTF-8" in problem.message) == (2, True)


@pytest.mark.parametrize("digits", ["010203", "112233", "00e100", "1e0001", "000000", "abcdef"])
def test_an_unquoted_sd_keeps_its_digits(digits):
    assert parse(TANDEM.replace("name: data", f"name: data\n    sd: {digits}")).slices[0].sd == digits


def test_unquoted_codes_and_names_stay_text():
    scenario = parse(
        TANDEM.replace("office", "1.10").replace("datacentre", "no") + "plmn: {mcc: 001, mnc: 01}"
    )
    assert (scenario.plmn.mcc, scenario.plmn.mnc, scenario.links[0].between) == ("001", "01", ("no", "1.10"))


def test_a_decimal_comma_survives_inside_braces():
    sla = parse(TANDEM.replace("5 ms, percentile: 99", "1,5 ms,percentile: 99,9 %")).slices[0].sla
    assert (sla.delay, sla.percentile) == (0.0015, 99.9)


def test_anchors_and_merges_are_expanded():
    assert read_document("a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}")["b"] == {"x": 1, "y": 3}


def test_an_error_names_file_line_key_and_value(tmp_path, refusal):
    path = tmp_path / "mine.yaml"
    path.write_text(TANDEM.replace("delay: 5 ms", "delay: 5"), encoding="utf-8")
    line = next(number for number, text in enumerate(TANDEM.splitlines(), 1) if "sla:" in text)
    assert str(refusal(load, path)).startswith(f"{path}:{line}: slices[0].sla.delay = 5: needs a unit")


ALIAS_BOMB = "k0: &k0 [x, x]\n" + "".join(f"k{n}: &k{n} [*k{n - 1}, *k{n - 1}]\n" for n in range(1, 60))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name: a\nname: b", "scenario:2: name: repeated key; it is also on line 1"),
        ('{"name": "a", "name": "b"}', "repeated key"),
        ("a:\n\tb: 1", "scenario:2: YAML is indented with spaces"),
        ("a: [1, 2", "not valid YAML"),
        ("# nothing", "is empty"),
        ("- 1", "must be a mapping"),
        ("a: 1\n---\nb: 2", "second document"),
        ("a: &a [*a]", "has no anchor before it"),
        pytest.param("a: " + "[" * 50, "limit of 20 levels", id="deep"),
        pytest.param(ALIAS_BOMB, "aliases expanded", id="aliases"),
        pytest.param("#" * 4_000_001, "limit of 4 MB", id="large"),
    ],
)
def test_a_bad_document_is_refused_with_its_cause(text, cause, refusal):
    assert cause in str(refusal(parse, text))


def test_messages_hold_no_control_characters(refusal):
    assert "\x1b" not in str(refusal(parse, TANDEM + '"\\e[31m": 1'))


def test_a_line_out_of_its_block_is_blamed_on_indentation(refusal):
    problem = refusal(parse, TANDEM.replace("        traffic", "       traffic"))
    assert (problem.line, "not indented" in problem.message) == (len(TANDEM.splitlines()), True)


@pytest.mark.parametrize(
    ("typed", "meant"), [("site", "site.yaml"), ("stie.yml", "site.yaml"), ("metr", "metro")]
)
def test_a_missing_scenario_gets_the_nearest_file_or_built_in_name(
    refusal, tmp_path, monkeypatch, typed, meant
):
    monkeypatch.chdir(tmp_path)
    for name in ("site.yaml", "metrics.json"):
        (tmp_path / name).touch()
    assert refusal(load, typed).message.endswith(f"did you mean '{meant}'?")


def test_json_may_have_lines_of_comment():
    assert read_document('// a note\n{\n  // another\n  "a": "b//c"\n}') == {"a": "b//c"}
