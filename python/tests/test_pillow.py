import io

import numpy as np
import pytest
from PIL import Image, ImageFile
from support import BUILT_IN_FILES, PHOTO, is_8_bit_or_grey, psnr

import mlic


def saved(image, **options):
    file = io.BytesIO()
    image.save(file, "MLIC", **options)
    return file.getvalue()


def opened(file):
    return Image.open(io.BytesIO(file))


@pytest.mark.parametrize(("path", "expected"), BUILT_IN_FILES)
def test_a_conformance_file_gives_its_hash_or_its_pixels_in_8_bits(path, expected):
    with Image.open(path) as image:
        if is_8_bit_or_grey(path):
            assert mlic.pixel_hash(image) == expected
        else:
            assert np.abs(np.asarray(image) - mlic.decode(path.read_bytes()) / 257).max() < 0.51


def test_a_photo_is_saved_by_its_extension_at_a_quality(tmp_path):
    PHOTO.save(tmp_path / "low.mlic", quality=20)
    PHOTO.save(tmp_path / "usual.mlic")
    with Image.open(tmp_path / "low.mlic") as low, Image.open(tmp_path / "usual.mlic") as usual:
        assert (low.format, low.mode, low.size) == ("MLIC", "RGB", PHOTO.size)
        assert 25 < psnr(low) < psnr(usual) - 5


@pytest.mark.parametrize(("mode", "kept"), [("1", "L"), ("L", "L"), ("LA", "LA"), ("P", "RGB"), ("PA", "RGBA"), ("RGBA", "RGBA")])
def test_a_mode_keeps_its_colours(mode, kept):
    image = PHOTO.convert("P" if mode == "PA" else "RGB").convert(mode)
    assert opened(saved(image, lossless=True)).tobytes() == image.convert(kept).tobytes()


def test_transparency_and_16_bits_are_kept():
    keyed = PHOTO.convert("P")
    keyed.info["transparency"] = keyed.getpixel((0, 0))
    assert opened(saved(keyed)).getpixel((0, 0))[3] == 0
    deep = np.arange(0, 60000, 100, dtype=np.uint16).reshape(20, 30)
    for image in (Image.fromarray(deep), Image.fromarray(deep.astype(np.int32))):
        assert np.array_equal(opened(saved(image, lossless=True)), deep)


@pytest.mark.parametrize("image", [PHOTO.convert("CMYK"), PHOTO.convert("F"), Image.new("I", (2, 2), 70000)])
def test_what_would_be_changed_is_refused(image):
    with pytest.raises(OSError, match="cannot write"):
        saved(image)


def test_a_draft_and_a_thumbnail_use_the_small_decode():
    file = saved(PHOTO.crop((0, 0, 190, 127)))
    image = opened(file)
    assert image.draft(None, (40, 20)) == ("RGB", (0, 0, 47.5, 31.75))
    assert np.array_equal(image, mlic.decode(file, downscale=4))
    assert image.draft(None, (4, 4)) is None

    image = opened(file)
    image.thumbnail((20, 20))
    assert image.size == (20, 13)


def test_colour_and_orientation_are_always_kept_and_other_exif_only_if_it_is_passed():
    exif = Image.Exif()
    exif.update({0x0112: 6, 0x013B: "An author"})
    first = opened(saved(PHOTO, exif=exif, icc_profile=b"profile", xmp=b"<x/>", dpi=(300, 200)))
    assert (dict(first.getexif()), first.info["xmp"], first.info["dpi"]) == (dict(exif), b"<x/>", (300, 200))
    second = opened(saved(first))
    assert (dict(second.getexif()), second.info["icc_profile"], "xmp" in second.info) == ({0x0112: 6}, b"profile", False)


def test_a_cut_file_is_an_error_unless_pillow_is_told_to_load_it(monkeypatch):
    cut = saved(PHOTO)[:-100]
    with pytest.raises(OSError, match="cut short"):
        opened(cut).load()
    monkeypatch.setattr(ImageFile, "LOAD_TRUNCATED_IMAGES", True)
    assert psnr(opened(cut)) > 25


def test_a_registered_codec_sets_the_limits():
    file = saved(PHOTO)
    mlic.register(mlic.Codec(max_pixels=100))
    try:
        with pytest.raises(mlic.MlicError, match="limit"):
            opened(file)
    finally:
        mlic.register(mlic.Codec())
