import json
import struct
import zlib
from io import BytesIO, StringIO

import numpy as np
import pictures
import pytest
import tifffile
from PIL import Image, ImageOps

from curvereg import loft, read_image
from curvereg._cli import main


@pytest.fixture(scope="module")
def picture(face):
    return Image.fromarray(face.astype(np.uint8))


def saved(image, kind, **options):
    file = BytesIO()
    image.save(file, kind, **options)
    return file.getvalue()


def png(width, height, depth, colour, rows=b""):
    header = struct.pack(">IIBBBBB", width, height, depth, colour, 0, 0, 0)
    chunks = b"IHDR" + header, b"IDAT" + zlib.compress(rows), b"IEND"
    framed = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


def shuffled_palette(picture):
    order = np.random.default_rng(0).permutation(256).astype(np.uint8)
    image = Image.fromarray(order[np.asarray(picture)])
    image.putpalette(np.repeat(np.argsort(order), 3).tolist())
    return image


def test_every_kind_of_pixels_gives_one_descriptor(face, picture):
    colour = np.dstack([face] * 3)
    kinds = [
        (face.astype(np.uint8), 1),
        (face.astype(np.float16), 1),
        (face.tolist(), 1),
        (face[..., None], 1),
        ((face * 257).astype(">u2"), 257),
        ((face * 257 - 32768).astype(np.int16), 257),
        (colour / 255, 1 / 255),
        (np.dstack([colour, np.full_like(face, 255)]).astype(np.uint8), 1),
        (shuffled_palette(picture), 1),
        *((picture.convert(mode), 1) for mode in ("L", "LA", "RGB", "RGBA", "CMYK", "F", "I;16")),
    ]
    expected = loft.describe(face, (80.5, 90))
    for image, unit in kinds:
        found = loft.describe(image, (80.5, 90))
        np.testing.assert_allclose(found.coeffs / unit, expected.coeffs, atol=1e-3)
        assert found.sigma / unit == pytest.approx(expected.sigma)


def test_colour_becomes_luma_and_transparent_pixels_white():
    pixels = np.random.default_rng(0).integers(0, 256, (20, 20, 4), np.uint8)
    image = Image.fromarray(pixels)
    shown = Image.alpha_composite(Image.new("RGBA", (20, 20), "white"), image).convert("L")
    np.testing.assert_allclose(read_image(saved(image, "PNG")), shown, atol=1.5)


@pytest.mark.parametrize(
    ("image", "message"),
    [
        ("photo.png", "read_image"),
        (np.ones((3, 80, 80)), "channels last"),
        (np.ones(80), "shape"),
        (np.ones((2, 80)), "too small"),
        (np.ones((80, 80), complex), "complex"),
        (np.where(np.eye(80), np.nan, 1), r"image\[0, 0\] is NaN"),
        (np.ma.masked_equal(np.eye(80), 1), "masked"),
        (np.broadcast_to(np.uint8(0), (9000, 9000)), "80 megapixels"),
    ],
)
def test_bad_pixels_are_named(image, message):
    with pytest.raises(ValueError, match=message):
        loft.estimate_noise(image)


@pytest.mark.parametrize("kind", ["PNG", "TIFF", "BMP", "GIF", "PPM", "WEBP"])
def test_lossless_files_read_exactly(face, picture, kind):
    np.testing.assert_allclose(read_image(saved(picture, kind, lossless=True)), face, atol=1e-3)


def test_paths_and_buffers(face, picture, tmp_path):
    path = tmp_path / "misnamed.jpg"
    path.write_bytes(saved(shuffled_palette(picture), "PNG"))
    with path.open("rb") as file:
        for source in path, str(path), file, file:
            np.testing.assert_allclose(read_image(source), face, atol=1e-3)


@pytest.mark.parametrize("kind", ["PNG", "TIFF", "big-endian TIFF", "compressed TIFF"])
@pytest.mark.parametrize("channels", [1, 3])
def test_sixteen_bits_are_kept(kind, channels):
    grey = np.random.default_rng(0).integers(0, 65536, (12, 15), np.uint16)
    pixels, file = np.dstack([grey] * channels).squeeze(), BytesIO()
    if kind == "PNG":
        rows = b"".join(b"\0" + row.astype(">u2").tobytes() for row in pixels)
        file.write(png(15, 12, 16, channels - 1, rows))
    else:
        order, packing = ">" if "big" in kind else "<", "zlib" if "compressed" in kind else None
        tifffile.imwrite(file, pixels, byteorder=order, compression=packing)
    np.testing.assert_allclose(read_image(file), grey, atol=0.01)


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "TIFF"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_exif_orientation_agrees_with_pillow(picture, kind, orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    content = saved(picture, kind, exif=exif)
    expected = np.asarray(ImageOps.exif_transpose(Image.open(BytesIO(content))))
    assert (expected.shape == (210, 180)) == (orientation > 4)
    np.testing.assert_array_equal(read_image(content), expected)
    direct = loft.ring_profiles(Image.open(BytesIO(content)), (40, 40)).patch
    np.testing.assert_array_equal(direct, expected[8:73, 8:73])


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "TIFF", "WEBP", "BMP", "GIF"])
def test_truncated_files_are_refused(picture, kind):
    content = saved(picture, kind)
    for length in 3, 30, len(content) // 2:
        with pytest.raises(ValueError, match="damaged"):
            read_image(content[:length])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"time,value\n0,1\n", "not an image"),
        (b"%!PS-Adobe-3.0 EPSF-3.0\n%%BoundingBox: 0 0 9 9\n", "not an image"),
        (StringIO("text"), "binary mode"),
        (png(1, 1, 8, 0, b"\0\0"), "too small"),
        *((png(side, side, 8, 0), "80 megapixels") for side in (9000, 12_000, 60_000)),
    ],
    ids=range(8),
)
def test_bad_files_are_named(content, message):
    with pytest.raises(ValueError, match=message):
        read_image(content)


def test_command_line(picture, tmp_path, capsys):
    a, b, blank, tiny = (str(tmp_path / name) for name in ("a.png", "b.jpg", "c.png", "d.png"))
    picture.save(a)
    picture.rotate(90, expand=True).convert("RGB").save(b)
    Image.new("L", (99, 99)).save(blank)
    Image.new("L", (9, 9)).save(tiny)

    assert main(["match", a, b, "--json"]) == 0
    fields = json.loads(capsys.readouterr().out)
    assert fields["rotation"] == pytest.approx(np.pi / 2, abs=0.001)
    assert len(fields["points_a"]) == len(fields["pvalues"]) >= sum(fields["inliers"]) > 100
    assert main(["match", a, b]) == 0
    assert "90.00 degrees" in capsys.readouterr().out
    assert main(["match", a, blank]) == 0
    assert "transform  none" in capsys.readouterr().out
    for other, message in (
        (tiny, "too small"),
        (__file__, "not an image"),
        (a + "x", "No such file"),
    ):
        assert main(["match", a, other]) == 1
        assert message in capsys.readouterr().err


@pytest.mark.parametrize("kind", ["i1", "u2", "i2", "u4", "f4", "f8"])
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("packing", [None, "zlib"])
def test_tiff_samples_are_exact(kind, order, packing):
    rng = np.random.default_rng(0)
    if kind[0] == "f":
        planes = rng.normal(size=(3, 12, 15)).astype(kind)
    else:
        planes = rng.integers(np.iinfo(kind).min, np.iinfo(kind).max, (3, 12, 15), kind)
    grey, planar, options = BytesIO(), BytesIO(), {"byteorder": order, "compression": packing}
    tifffile.imwrite(grey, planes[0], **options)
    tifffile.imwrite(planar, planes, photometric="rgb", planarconfig="separate", **options)
    np.testing.assert_array_equal(read_image(grey), planes[0])
    np.testing.assert_array_equal(read_image(planar, colour=True), np.moveaxis(planes, 0, 2))
    luma = np.tensordot([0.299, 0.587, 0.114], planes, 1)
    np.testing.assert_allclose(read_image(planar), luma, rtol=1e-6)


def test_deep_tiff_with_lzw_and_with_nan():
    deep = np.random.default_rng(0).integers(0, 65536, (12, 15), np.uint16)
    for pixels in deep, np.where(deep > 9999, deep, np.nan).astype(np.float32):
        content = saved(Image.fromarray(pixels), "TIFF", compression="tiff_lzw")
        np.testing.assert_array_equal(read_image(content), pixels)


def test_a_tiff_of_two_stains_is_refused_by_name():
    file = BytesIO()
    tifffile.imwrite(
        file, np.ones((12, 15, 2), np.uint16), photometric="minisblack", planarconfig="contig"
    )
    with pytest.raises(ValueError, match="2 channels that are not colours"):
        read_image(file)


def test_command_line_saves_the_registered_image(face, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    colour = np.dstack([face, face / 2, 255 - face]).astype(np.uint8)
    deep = colour.astype(np.uint16) * 257
    Image.fromarray(colour).save("a.png")
    Image.fromarray(np.rot90(colour)).save("b.png")
    Image.new("L", (99, 99)).save("blank.png")
    tifffile.imwrite("b.tif", np.rot90(deep))
    for second, output, expected in ("b.png", "out.png", colour), ("b.tif", "out.tif", deep):
        assert main(["match", "a.png", second, "--output", output, "--max-points", "200"]) == 0
        written = read_image(output, colour=True)
        assert written.dtype == expected.dtype
        np.testing.assert_allclose(written, expected, atol=expected.max() / 250)
    for second, output, message in (
        ("b.png", "b.png", "one of the inputs"),
        ("b.tif", "new.png", "end its name in .tif"),
        ("b.png", "new.pdf", "cannot write"),
        ("blank.png", "new.png", "was not written"),
    ):
        assert main(["match", "a.png", second, "--output", output]) == 1
        assert message in capsys.readouterr().err
    assert not list(tmp_path.glob("new.*"))


def test_command_line_takes_masks_and_words_its_advice_as_flags(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    a, b, _ = pictures.frames("camera", 160, degrees=10)
    a[:30] = np.nan
    tifffile.imwrite("a.tif", a)
    tifffile.imwrite("b.tif", b)
    Image.fromarray(np.isfinite(a)).save("mask.png")
    command = ["match", "a.tif", "b.tif", "--max-points", "200"]
    assert main(command) == 1
    assert "--nan-policy omit" in capsys.readouterr().err
    assert main([*command, "--mask-a", "mask.png"]) == 0
    assert "10.00 degrees" in capsys.readouterr().out
    assert main([*command, "--nan-policy", "omit", "--model", "shift", "--json"]) == 0
    assert "--model auto" in json.loads(capsys.readouterr().out)["warnings"][-1]
