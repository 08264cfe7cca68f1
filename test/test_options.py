import pytest

from gdc_vo import InputError, Settings


@pytest.mark.parametrize(
    ("name", "value", "valid"),
    [
        ("confidence", 1, "from 0.5 to 0.999999"),
        ("confidence", float("nan"), "from 0.5"),
        ("seed", 1.5, "a whole number"),
        ("seed", True, "a whole number"),
        ("seed", "1", "a whole number"),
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
