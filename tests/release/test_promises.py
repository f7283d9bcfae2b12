"""Programs, links and files made with a released version keep working."""

import json
from pathlib import Path

import pytest
from release import offer

from curvereg.dashboard import VIEWS
from curvereg.dashboard._runtime.links import apply_query

RELEASED = json.loads(Path(__file__).with_name("0.1.0.json").read_text())


def test_every_public_name_remains():
    assert not set(RELEASED["interface"]) - set(offer.interface())


def test_every_released_call_still_binds_with_the_same_defaults():
    faults, today = [], offer.interface()
    for name, before in RELEASED["interface"].items():
        if before is None:
            continue
        before = [each for each in before if not each[1].startswith("VAR_")]
        now = {each[0]: each for each in today[name]}
        by_position = [each[0] for each in before if each[1] != "KEYWORD_ONLY"]
        if (
            by_position
            != [n for n, kind, _ in today[name] if kind != "KEYWORD_ONLY"][: len(by_position)]
        ):
            faults.append(f"{name}: the positions changed")
        for parameter, _, default in before:
            if parameter not in now or default not in ("required", now[parameter][2]):
                faults.append(f"{name}: {parameter} is gone, or has another default")
        known = {each[0] for each in before}
        for parameter, kind, default in today[name]:
            if parameter not in known and default == "required" and not kind.startswith("VAR_"):
                faults.append(f"{name}: {parameter} is new and required")
    assert not faults


@pytest.mark.parametrize("part", [offer.flags, offer.stored_keys])
def test_flags_json_keys_and_table_columns_remain(part):
    today = part()
    for name, before in RELEASED[part.__name__].items():
        assert set(before) <= set(today[name]), name


@pytest.mark.parametrize(("path", "before"), RELEASED["links"].items())
def test_a_link_opens_at_its_settings(path, before):
    key, name = path.split(".")
    assert getattr(VIEWS[key](), name) == before["default"]
    for value in before.get("range") or before["choices"]:
        view = VIEWS[key]()
        word = str(value).lower() if isinstance(value, bool) else str(value)
        word = f"{value:.12g}" if isinstance(value, float) else word
        assert not apply_query(view, {name: word})
        assert getattr(view, name) == value


@pytest.mark.parametrize("command", ["test", "match", "dashboard"])
def test_a_flag_can_be_shortened_as_far_as_before(command, capsys):
    flags = RELEASED["flags"][command]
    for flag in flags:
        for short in (flag[:end] for end in range(3, len(flag))):
            if sum(other.startswith(short) for other in flags) == 1:
                offer.printed(offer.main, command, short, "--help")
                assert "ambiguous" not in capsys.readouterr().err, short


def test_every_page_keeps_its_address():
    assert set(RELEASED["pages"]) <= set(offer.pages())


@pytest.mark.filterwarnings("ignore::curvereg.CurveregWarning")
def test_white_noise_gives_the_released_numbers():
    today = offer.seeded_results()
    for name, before in RELEASED["seeded_results"].items():
        assert today[name] == pytest.approx(before, rel=1e-6, abs=1e-9), name
