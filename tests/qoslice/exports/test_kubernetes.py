import re

import pytest
from ruamel.yaml import YAML

from qoslice import InputError


def patches(export):
    documents = [YAML(typ="safe").load("%YAML 1.1\n---\n" + text) for text in export.files.values()]
    return {each["metadata"]["annotations"]["qoslice/slice"]: each for each in documents}


def resources(export):
    return [
        each["spec"]["template"]["spec"]["containers"][0]["resources"] for each in patches(export).values()
    ]


def test_requests_are_millicores_and_delete_any_limit(town, forced):
    export = forced(town({}, {"rate": "0 /s"}), "kubernetes", {("upf", "s1"): 0.2041})
    # In a strategic merge patch, only null deletes a key.
    assert resources(export) == [
        {"requests": {"cpu": cpu}, "limits": {"cpu": None}} for cpu in ("205m", "0m")
    ]
    assert export.rounding_cost == pytest.approx(4 * 0.0009)


def test_pinned_cores_are_whole_and_equal_their_limit(town, forced):
    export = forced(town(), "kubernetes", {("upf", "s1"): 1.2}, pin_cores=True)
    assert resources(export) == [{"requests": {"cpu": "2"}, "limits": {"cpu": "2"}}]
    assert export.rounding_cost == pytest.approx(4 * 0.8)


def test_best_effort_requests_nothing_and_is_not_pinned(town, forced):
    export = forced(town({}, {"sla": None}), "kubernetes", pin_cores=True)
    assert resources(export)[1] == {"requests": {"cpu": "0"}, "limits": {"cpu": None}}


def test_pinned_cores_must_fit(town, forced):
    with pytest.raises(InputError, match=r"UPF upf need 2 whole cores .* it has 1"):
        forced(town({}, {}, upf={"vcpus": 1.5}), "kubernetes", pin_cores=True)


def test_a_full_upf_rounds_down_the_amount_that_loses_least(town, forced):
    amounts = {("upf", "s1"): 0.3001, ("upf", "s2"): 0.6999}
    export = forced(town({}, {}, upf={"vcpus": 1}), "kubernetes", amounts)
    assert [own["requests"]["cpu"] for own in resources(export)] == ["300m", "700m"]
    assert any("rounded down" in note for note in export.notes)


def test_any_name_becomes_a_distinct_label_and_is_kept_as_text(town, forced):
    names = ["no", "a b", "a_b", "日本", 'x": {y', "z" * 100]
    found = patches(forced(town(*({"name": name} for name in names)), "kubernetes"))
    labels = {each["metadata"]["name"] for each in found.values()}
    assert list(found) == names
    assert len(labels) == len(names)
    assert all(re.fullmatch(r"[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?", label) for label in labels)
