import pytest

from gdc_vo import InputError, Settings
from gdc_vo.options import refuse_unknown


@pytest.mark.parametrize(
    ("name", "value", "valid"),
    [
        ("confidence", 1, "from 0.5 to 0.999999"),
        ("confidence", float("nan"), "from 0.5"),
        ("seed", 1.5, "a whole number"),
        ("seed", True, "a whole number"),
        ("seed", "one", "a whole number"),
        ("seed", "1.5", "a whole number"),
        ("confidence", "nan", "from 0.5"),
        ("gdc", "pixels", "one of metric, pixel, off"),
        ("local_map", "yes", "true or false"),
        ("first_pool", 200, "must not decrease"),
    ],
)
def test_a_bad_value_is_refused_with_its_name_and_range(name, value, valid):
    with pytest.raises(InputError, match=f"{name}.*{valid}"):
        Settings(**{name: value})


def test_values_take_the_settings_own_type():
    settings = Settings(recovery_s=3, seed=4.0, gdc=False)
    assert (repr(settings.recovery_s), repr(settings.seed), settings.gdc) == ("3.0", "4", "off")


def test_an_unknown_name_gets_the_nearest():
    with pytest.raises(InputError, match="'confidense'.*'confidence'"):
        Settings.from_preset(confidense=0.9)


@pytest.mark.parametrize("name", ["--pairs", "--help-me", "approx", "Reg/Force3DoF"])
def test_a_name_that_is_near_none_gets_no_suggestion(name):
    known = ["--intrinsics", "--planar", "--preset", *Settings.declared()]
    with pytest.raises(InputError, match=f"^unknown flag '{name}'$"):
        refuse_unknown([name], known, "flag")


def test_a_few_choices_are_listed():
    with pytest.raises(InputError, match="one of default, paper"):
        Settings.from_preset("quick")


def test_quoted_numbers_and_truth_values_are_taken():
    settings = Settings(seed=" 12", recovery_s="4e-1", local_map="False")
    assert (settings.seed, settings.recovery_s, settings.local_map) == (12, 0.4, False)
