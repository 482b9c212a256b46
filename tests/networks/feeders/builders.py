import json

import shapely


def areas_file(folder, **columns):
    """A town in the west and two rural areas east of it, as GeoJSON."""
    columns = {
        "name": ["Burgh", "Dale", "Moor"],
        "population": [30_000, 8_000, 2_000],
        "region": ["West", "East", "East"],
        "geometry": [shapely.box(24 + n * 0.4, 61, 24.4 + n * 0.4, 61.2) for n in range(3)],
    } | columns
    shapes = columns.pop("geometry")
    features = [
        {
            "type": "Feature",
            "geometry": shapely.geometry.mapping(shape),
            "properties": {key: values[n] for key, values in columns.items() if values},
        }
        for n, shape in enumerate(shapes)
    ]
    path = folder / "areas.geojson"
    layer = {"type": "FeatureCollection", "name": "areas", "features": features}
    path.write_text(json.dumps(layer), "utf-8")
    return path
