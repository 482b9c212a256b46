import pytest
from pydantic import ValidationError

from galegrid.networks.section import GridSection
from tests.networks.builders import load, notes_text, refusal


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"case": "gb29", "snap_km": 1}, "only to a GIS layer"),
        ({"case": "gb29", "region_column": "name"}, "give it as regions"),
        ({"case": "gb29", "demand": {"shape_only": True}}, "give its path"),
        ({"case": "finland", "shared_towers": False}, "does not apply"),
    ],
)
def test_a_setting_that_would_do_nothing_is_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        GridSection(**settings)


def test_a_setting_that_does_not_apply_to_the_file_is_refused_or_noted(tables):
    assert "only to GIS lines" in refusal(tables, snap_km=1)
    assert "grid.cut_out_ms is not used" in notes_text(load(tables, cut_out_ms=25))
