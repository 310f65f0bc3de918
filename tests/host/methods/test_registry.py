import argparse

import pytest

from tinyrtk.options import CHOICES, Options
from tinyrtk_host.errors import UserError
from tinyrtk_host.methods.registry import METHODS, add_method_arguments, chosen_method


def parse(*words):
    parser = argparse.ArgumentParser()
    add_method_arguments(parser)
    return parser.parse_args(words)


def test_the_board_methods_are_the_firmwares_choices():
    assert {name for name, method in METHODS.items() if method.on_board} == set(CHOICES["method"])
    for method in METHODS.values():
        assert Options(method=method.option).method == method.option
        assert (method.make_estimator() is None) == method.on_board


def test_the_window_reaches_hatch():
    arguments = parse("--method", "Hatch", "--window", "150")
    assert chosen_method(arguments).make_estimator(arguments.window).window_s == 150


def test_a_window_without_hatch_is_refused():
    with pytest.raises(UserError, match="--method hatch"):
        chosen_method(parse("--window", "150"))


@pytest.mark.parametrize("text", ["0", "-5", "nan", "inf", "long"])
def test_a_bad_window_is_refused(text, capsys):
    with pytest.raises(SystemExit):
        parse("--window", text)
    assert "positive number of seconds" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("rtk", {"has_base": False}, "needs a base"),
        ("supf", {"has_base": True, "mode": "static"}, "no static mode"),
        ("sopf", {"has_base": True, "precision": "single"}, "only on CPython"),
        ("hatch", {"has_base": False, "runtime": "micropython"}, "only on CPython"),
    ],
)
def test_what_a_method_cannot_do_is_refused(name, settings, message):
    with pytest.raises(UserError, match=message):
        METHODS[name].check(**settings)
