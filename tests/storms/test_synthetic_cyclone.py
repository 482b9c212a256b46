import numpy as np
import pytest

from tests.storms.builders import opened

EXTENTS = {
    "Britain": (-5, 1, 51, 58),
    "a town": (24.9, 25, 60.1, 60.2),
    "a continent": (-10, 40, 36, 70),
    "across the date line": (172, 184, -45, -36),
}


def mesh(west, east, south, north):
    lon, lat = np.meshgrid(np.linspace(west, east, 21), np.linspace(south, north, 21))
    return (lon.ravel() + 180) % 360 - 180, lat.ravel()


@pytest.mark.parametrize("extent", EXTENTS)
def test_every_track_brings_exactly_the_peak(extent):
    lon, lat = mesh(*EXTENTS[extent])
    field = opened(None, lon, lat, model="synthetic", peak_ms=40, tracks=4).field
    gusts = [field.at(lon, lat, member).gust_ms for member in range(field.members)]
    assert [gust_ms.max() for gust_ms in gusts] == [40] * 4
    assert min(gust_ms.min() for gust_ms in gusts) > 0
    assert len({gust_ms.sum() for gust_ms in gusts}) == 4


@pytest.mark.parametrize("hemisphere", [1, -1])
def test_the_equatorward_flank_is_the_strongest(hemisphere):
    aim = np.zeros(1), np.array([50.0 * hemisphere])
    field = opened(None, *aim, model="synthetic", heading_deg=90).field
    poleward = np.linspace(45, 60, 151)
    section = field.at(np.zeros(151), poleward * hemisphere, 0).gust_ms[22]  # Centre due north.
    eye = 60 + section[60:80].argmin()
    assert poleward[eye] == pytest.approx(52.2, abs=0.3)
    assert section[:eye].max() > 1.3 * section[eye:].max()


def test_a_week_holds_one_cyclone_amid_ordinary_wind():
    lon, lat = np.array([-3.0, 3.0]), np.array([52.0, 52.0])  # 411 km apart.
    settings = {"hours": 168, "step_hours": 0.25, "heading_deg": 90, "speed_kmh": 100}
    gusts = opened(None, lon, lat, model="synthetic", peak_ms=60, **settings).field.at(lon, lat, 0)
    assert (len(gusts.gust_ms), gusts.hours[-1]) == (672, 168)
    assert gusts.gust_ms[np.abs(gusts.hours[:-1] - 84) > 30].max() <= 12
    west, east = gusts.hours[gusts.gust_ms.argmax(axis=0)]
    assert east - west == pytest.approx(4.11, abs=0.5)


def test_more_tracks_leave_the_first_as_they_were():
    lon, lat = mesh(*EXTENTS["Britain"])

    def second(**settings):
        return opened(None, lon, lat, model="synthetic", **settings).field.at(lon, lat, 1).gust_ms

    assert np.array_equal(second(tracks=2), second(tracks=5))
    assert not np.array_equal(second(tracks=2), second(tracks=2, track_seed=1))
