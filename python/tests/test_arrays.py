import copy
import multiprocessing
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import BUILT_IN_FILES, PHOTO, REPOSITORY, psnr

import mlic

PIXELS = np.asarray(PHOTO)


@pytest.mark.parametrize(("path", "expected"), BUILT_IN_FILES)
def test_a_conformance_file_gives_its_hash(path, expected):
    assert mlic.pixel_hash(mlic.decode(path.read_bytes())) == expected


def test_goals_are_met():
    assert 35 <= psnr(mlic.decode(mlic.encode(PIXELS, psnr=35))) < 35.2
    assert 1950 < len(mlic.encode(PIXELS, size=2000)) <= 2000
    assert len(mlic.encode(PIXELS, quality=0)) < len(mlic.encode(PIXELS, ssimulacra2=70)) < len(mlic.encode(PIXELS, quality=100))
    assert np.abs(mlic.decode(mlic.encode(PIXELS, max_error=2)).astype(int) - PIXELS).max() == 2
    assert mlic.identify(mlic.encode(PIXELS, max_error=0)).max_error == 0


@pytest.mark.parametrize("dtype", ["u1", "<u2", ">u2"])
@pytest.mark.parametrize("channels", [(), (2,), (3,), (4,)])
def test_any_view_of_an_array_comes_back_losslessly(dtype, channels):
    whole = np.random.default_rng(1).integers(0, np.iinfo(dtype).max, (20, 31, *channels)).astype(dtype)
    view = whole.swapaxes(0, 1)[::-2]
    decoded = mlic.decode(bytearray(mlic.encode(view, lossless=True)))
    assert decoded.itemsize == view.itemsize
    assert np.array_equal(decoded, view)


def test_a_region_a_scale_and_a_format_are_those_of_the_whole_picture():
    file = mlic.encode(PIXELS)
    whole = mlic.decode(file)
    assert np.array_equal(mlic.decode(file, region=(3, 5, 40, 30)), whole[5:35, 3:43])
    assert np.array_equal(mlic.decode(file, downscale=4), (whole.reshape(32, 4, 48, 4, 3).sum((1, 3)) + 8) // 16)
    assert np.array_equal(mlic.decode(file, channels=4)[..., :3], whole)
    assert mlic.decode(file, channels=1, dtype=np.uint16).shape == (128, 192)
    assert psnr(mlic.decode(file, slices=1)) < psnr(mlic.decode(file[:-50], partial=True)) < psnr(whole)


def test_metadata_comes_back():
    texts = (mlic.Text("Title", "Café 写真", "fr", "Titre"),)
    given = mlic.Metadata(b"icc", b"exif", b"xmp", b"iptc", mlic.Cicp(12, 13), mlic.Resolution(300, 72.5), texts, (b"\xff\0a",))
    info = mlic.identify(mlic.encode(PIXELS, metadata=given))
    assert (info.width, info.height, info.channels, info.dtype, info.metadata) == (192, 128, 3, np.uint8, given)


@pytest.mark.parametrize(
    ("error", "words", "call"),
    [
        (TypeError, "float", lambda _: mlic.encode(PIXELS / 255)),
        (TypeError, "Pillow", lambda _: mlic.encode(PHOTO.convert("P"))),
        (ValueError, "channels", lambda _: mlic.encode(PIXELS.transpose(2, 0, 1))),
        (ValueError, "only one", lambda _: mlic.encode(PIXELS, quality=1, psnr=30)),
        (ValueError, "0 to 100", lambda _: mlic.encode(PIXELS, quality=101)),
        (ValueError, "effort", lambda _: mlic.encode(PIXELS, effort=1 << 32)),
        (ValueError, "within", lambda file: mlic.decode(file, region=(190, 0, 3, 3))),
        (ValueError, "width", lambda file: mlic.decode(file, region=(0, 0, 0, 0))),
        (ValueError, "1, 2, 4", lambda file: mlic.decode(file, downscale=3)),
        (mlic.MlicError, "cut short", lambda file: mlic.decode(file[:-1])),
        (mlic.MlicError, "limit of 100 pixels", lambda file: mlic.Codec(max_pixels=100).decode(file)),
    ],
)
def test_bad_input_is_named(error, words, call):
    with pytest.raises(error, match=words):
        call(mlic.encode(PIXELS))


def test_a_codec_keeps_to_its_model():
    first = mlic.Codec(next(REPOSITORY.glob("weights/mlicpp-*.mlicw")))
    assert mlic.identify(copy.deepcopy(first).encode(PIXELS)).model_id == first.model_id == "a24dcb6f85bdb5a4"
    with pytest.raises(mlic.MlicError) as raised:
        first.decode(mlic.encode(PIXELS))
    assert pickle.loads(pickle.dumps(raised.value)).kind == mlic.Error.WRONG_MODEL


def test_other_threads_run_during_a_call_and_can_cancel_it():
    """Were the interpreter's lock held, the call would end before it could be cancelled."""
    cancellation = mlic.Cancellation()
    threading.Timer(0.3, cancellation.cancel).start()
    with pytest.raises(mlic.MlicError) as raised:
        mlic.encode(np.tile(PIXELS, (6, 6, 1)), effort=9, cancellation=cancellation)
    assert raised.value.kind == mlic.Error.CANCELLED


def hash_of(file):
    return mlic.pixel_hash(mlic.decode(file))


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("pool", [ThreadPoolExecutor, multiprocessing.get_context("fork").Pool])
def test_threads_and_forked_workers_give_the_same_pixels(pool):
    file = mlic.encode(PIXELS)
    expected = hash_of(file)
    with pool(3) as workers:
        assert list(workers.map(hash_of, [file] * 9)) == [expected] * 9
