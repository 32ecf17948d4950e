"""GeoTIFFs as habitat maps."""

import sys

import numpy as np
import pytest
import rasterio
from rasterio.control import GroundControlPoint
from rasterio.transform import Affine

import patchwave as pw
from abm.scenario.map_doubts import map_doubts

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

VALUES = np.array([[1, 0.5, np.nan, 2], [0, 1, 1, 0.25], [1, 1, 3, 1]])
MISSING = np.isnan(VALUES)
QUARTERS = np.nan_to_num(VALUES * 4, nan=255).astype("uint8")
METRES = {"crs": "EPSG:32633", "transform": Affine(30, 0, 5e5, 0, -30, 6.6e6)}


@pytest.fixture
def tiff(tmp_path):
    def write(bands, then=None, name="land.tif", **profile):
        bands, path = np.array(bands, ndmin=3), tmp_path / name
        shape = dict(zip(("count", "height", "width"), bands.shape, strict=True))
        with rasterio.open(path, "w", driver="GTiff", dtype=bands.dtype, **shape, **METRES | profile) as raster:
            raster.write(bands)
            if then:
                then(raster)
        return path

    return write


def load(path):
    return pw.load("island", {"factor.habitat.file": str(path), "start.cell": [1, 0]})


def in_quarters(raster):
    raster.scales = [0.25] * raster.count


def shifted(raster):
    raster.scales, raster.offsets = [0.25], [1]


def masked(raster):
    raster.write_mask(~MISSING)


@pytest.mark.parametrize(
    ("bands", "options"),
    [
        (VALUES, {"name": "no suffix, 1#2!", "compress": "lzw", "bigtiff": "yes", "endianness": "big"}),
        (np.nan_to_num(VALUES, nan=-3.4e38).astype("float32"), {"nodata": -3.4e38}),
        (QUARTERS, {"nodata": 255, "then": in_quarters}),
        (QUARTERS.astype("int16") - 4, {"nodata": 251, "then": shifted}),
        (np.nan_to_num(VALUES, nan=7), {"then": masked}),
        (np.nan_to_num(VALUES, nan=7), {"nodata": 7, "then": lambda raster: raster.write_mask(True)}),
        ([QUARTERS, np.uint8(255) * ~MISSING], {"alpha": "yes", "then": in_quarters}),
        (VALUES[::-1], {"transform": Affine(30, 0, 5e5, 0, 30, 6.6e6)}),
        (VALUES[:, ::-1], {"transform": Affine(-30, 0, 5e5, 0, -30, 6.6e6)}),
        (VALUES, {"transform": Affine(0.01, 0, 10, 0, -0.01, 60)}),
        (VALUES, {"crs": "EPSG:4326", "transform": Affine(0.01, 0, 30, 0, -0.01, 1)}),
        (VALUES, {"crs": None, "transform": None}),
    ],
    ids=["nan", "no data", "scale", "offset", "mask", "both", "alpha", "south up", "west", "plot", "equator", "plain"],
)
def test_a_geotiff_is_read_with_north_at_the_top(bands, options, tiff):
    scenario = load(path := tiff(bands, **options))
    np.testing.assert_array_equal(scenario.maps[str(path)].cells, VALUES)
    assert not map_doubts(scenario)


@pytest.mark.parametrize(
    ("bands", "options", "words"),
    [
        (VALUES, {"crs": "EPSG:4326", "transform": Affine(0.01, 0, 10, 0, -0.01, 60)}, "degrees.* 0.50 times as wide"),
        (VALUES, {"transform": Affine(30, 0, 5e5, 0, -60, 6.6e6)}, "30 wide and 60 high"),
        (VALUES, {"transform": Affine(24, 18, 5e5, 18, -24, 6.6e6)}, "rotated"),
        (VALUES, {"transform": None, "gcps": [GroundControlPoint(0, 0, 5e5, 6e6)]}, "control points"),
        ([VALUES, VALUES], {}, "2 bands"),
        ([QUARTERS] * 3, {"photometric": "rgb"}, "a picture"),
        (VALUES.astype("complex64"), {}, "complex"),
        (np.nan_to_num(VALUES, nan=-9999), {}, r"cell \[2, 0\] .* is -9999.*a_nodata"),
        (VALUES, {"then": lambda raster: raster.update_tags(ns="OVERVIEWS", OVERVIEW_FILE="b.vrt")}, "another file"),
    ],
)
def test_a_geotiff_that_is_no_map_is_refused(bands, options, words, tiff):
    with pytest.raises(pw.InputError, match=f"land.tif: .*{words}"):
        load(tiff(bands, **options))


def test_a_geotiff_is_doubted_as_a_grid_is(tiff):
    assert "degrees" in map_doubts(load(tiff(VALUES, crs=None, transform=Affine(0.01, 0, 10, 0, -0.01, 60))))[0]
    assert "no data" in map_doubts(load(tiff(QUARTERS)))[0]
    coloured = tiff(QUARTERS % 3, lambda raster: raster.write_colormap(1, {0: (9, 9, 9), 2: (0, 99, 0)}))
    assert "colours" in map_doubts(load(coloured))[0]


def test_a_damaged_geotiff_is_refused(tiff):
    content = (path := tiff(np.ones((50, 50)))).read_bytes()
    for length in (6, 100, len(content) // 2):
        path.write_bytes(content[:length])
        with pytest.raises(pw.InputError, match="damaged"):
            load(path)


def test_a_huge_geotiff_is_refused_unread(tmp_path):
    size = {"width": 10**6, "height": 10**6, "blockysize": 10**5, "sparse_ok": True, "bigtiff": "yes"}
    rasterio.open(tmp_path / "huge.tif", "w", driver="GTiff", count=1, dtype="uint8", **size, **METRES).close()
    with pytest.raises(pw.InputError, match="1,000,000,000,000 cells"):
        load(tmp_path / "huge.tif")


def test_a_mask_beside_it_must_be_a_tiff(tiff):
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False):
        path = tiff(np.nan_to_num(VALUES, nan=7), masked)
    np.testing.assert_array_equal(load(path).maps[str(path)].cells, VALUES)
    path.with_name("land.tif.msk").write_text("<VRTDataset/>")
    with pytest.raises(pw.InputError, match="is not a TIFF"):
        load(path)


def test_only_reading_the_file_needs_rasterio(tiff, tmp_path, monkeypatch):
    scenario = load(path := tiff((VALUES / 3).astype("float32")))
    (tmp_path / "stored.toml").write_text(scenario.to_toml())
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(pw.InputError, match=r'pip install "\.\[geotiff\]"'):
        load(path)
    path.unlink()
    assert pw.load(tmp_path / "stored.toml") == scenario
