import geopandas as gpd
import pytest
from shapely import box

from tests.networks.builders import assert_same_grid, load, refusal, saved


@pytest.fixture
def boundaries(tmp_path):
    def write(shapes, **columns):
        frame = gpd.GeoDataFrame(columns, geometry=shapes, crs=4326).to_crs(27700)
        frame.to_file(tmp_path / "regions.shp")
        return tmp_path / "regions.shp"

    return write


def test_buses_and_corridors_fall_in_regions(tables, boundaries, tmp_path):
    shapes = [box(-3, 52.7, -1.6, 54), box(-1.6, 52.7, -1.05, 54)]
    path = boundaries(shapes, Name=["_A", "_B"], LongName=["Western", "Eastern"])
    grid = load(tables, regions=path, outline=path)
    assert grid.buses.region.tolist() == ["Western", "Eastern", "Elsewhere"]
    assert grid.corridors.region.tolist() == ["Eastern", "Eastern", "Western"]
    assert grid.regions["Eastern"].bounds == pytest.approx(shapes[1].bounds)
    assert grid.outline.area == pytest.approx(1.95 * 1.3, rel=1e-3)
    assert_same_grid(load(saved(grid.net, tmp_path)), grid)
    assert set(load(tables, regions=path, region_column="name").regions) == {"_A", "_B"}


def test_boundaries_of_another_place_are_refused(tables, boundaries):
    assert "but the grid lies at" in refusal(tables, outline=boundaries([box(-5, 57, -4, 58)]))


def test_an_ambiguous_name_column_is_refused(tables, boundaries):
    path = boundaries([box(-3, 52, 0, 54)], a=["x"], b=["y"])
    assert "grid.region_column" in refusal(tables, regions=path)
