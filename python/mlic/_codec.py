"""Encodes and decodes NumPy arrays."""

import os
from ctypes import POINTER, byref, c_size_t, c_void_p, create_string_buffer, pointer, string_at
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _structs as c
from ._library import Handle, Process
from ._metadata import Metadata, from_struct, to_struct

File = bytes | bytearray | memoryview
Region = tuple[int, int, int, int]

# `mlic_format` for each count of channels and of bytes in a sample.
FORMATS = {(3, 1): 0, (4, 1): 1, (1, 1): 3, (2, 1): 4, (3, 2): 5, (4, 2): 6, (1, 2): 7, (2, 2): 8}
KINDS = {number: kind for kind, number in FORMATS.items()}


@dataclass(frozen=True)
class Info:
    """What a file's header says. `max_error` is 0 in a lossless file, and None where there is no bound."""

    width: int
    height: int
    channels: int
    dtype: np.dtype[Any]
    model_id: str
    format_version: int
    max_error: int | None
    file_bytes: int
    preview_bytes: int
    metadata: Metadata


class Cancellation:
    """Stops the calls that were given it, from another thread. They raise MlicError with the kind CANCELLED."""

    def __init__(self) -> None:
        self._handle = Handle("cancel")

    def cancel(self) -> None:
        self._handle.call("cancel_request")


class Codec:
    """Models, threads and memory, which any number of threads may share. It is opened at its first call, and can be pickled.

    `model` is a .mlicw file to use in place of the built-in models, a folder of them to use beside those, or a built-in model's id.
    A limit of 0 is the default: all processors, 210 million pixels, 16 MiB of metadata, and a quarter of the memory.
    """

    def __init__(
        self,
        model: str | os.PathLike[str] | None = None,
        *,
        threads: int = 0,
        max_pixels: int = 0,
        max_metadata_bytes: int = 0,
        memory_budget: int = 0,
    ) -> None:
        self._options = (
            None if model is None else os.fsencode(model),
            c.whole("max_pixels", max_pixels, bits=64),
            c.whole("memory_budget", memory_budget, bits=64),
            c.whole("max_metadata_bytes", max_metadata_bytes),
            c.whole("threads", threads),
        )
        self._handle: Handle | None = None

    def __getstate__(self) -> dict[str, object]:
        return {"_options": self._options, "_handle": None}

    @property
    def device(self) -> str:
        """Such as "cpu (AVX2)"."""
        return str(self._describe().device.decode())

    @property
    def model_id(self) -> str:
        """That of the model that encodes."""
        return str(self._describe().model_id.decode())

    def prepare(self) -> None:
        """Does now what would make the first call slow."""
        self._open().call("codec_prepare")

    def encode(
        self,
        pixels: ArrayLike,
        *,
        quality: float | None = None,
        step: float | None = None,
        size: int | None = None,
        bpp: float | None = None,
        psnr: float | None = None,
        ssimulacra2: float | None = None,
        lossless: bool = False,
        max_error: int | None = None,
        effort: int = 0,
        metadata: Metadata | None = None,
        model_id: str | None = None,
        cancellation: Cancellation | None = None,
    ) -> bytes:
        """Gives the .mlic file of an array of uint8 or uint16: height x width, or that x 1 to 4 channels, of which an even one is alpha.

        The options are those of `mlic encode`. Give at most one of the first six.
        """
        goals = [(goal, target) for goal, target in enumerate((quality, step, size, bpp, psnr, ssimulacra2), 1) if target is not None]
        if len(goals) > 1:
            raise ValueError("give only one of quality, step, size, bpp, psnr and ssimulacra2")
        array, layout = _picture(pixels)
        options = c.EncodeOptions(
            lossless=bool(lossless or max_error == 0),
            max_error=c.whole("max_error", max_error or 0),
            effort=c.whole("effort", effort),
            model_id=None if model_id is None else model_id.encode(),
            metadata=None if metadata is None else pointer(to_struct(metadata)),
            cancel=_pointer_of(cancellation),
        )
        options.goal, options.target = goals[0] if goals else (0, 0)
        codec, file, length = self._open(), c_void_p(), c_size_t()
        try:
            codec.call("encode", *_buffer(array), byref(layout), byref(options), byref(file), byref(length))
            return string_at(file, length.value)
        finally:
            codec.library.free(file)

    def decode(
        self,
        file: File,
        *,
        downscale: int = 1,
        region: Region | None = None,
        channels: int | None = None,
        dtype: DTypeLike | None = None,
        slices: int | None = None,
        partial: bool = False,
        cancellation: Cancellation | None = None,
    ) -> NDArray[Any]:
        """Gives a file's pixels: height x width for grey, and otherwise that x channels. By default, as they were encoded.

        `downscale` is 1, 2, 4, 8 or 16, and `region` is (x, y, width, height) in the full picture's pixels. `slices` decodes only so many
        slices, and `partial` those that are sound in a cut or damaged file.
        """
        options = c.DecodeOptions(
            downscale=c.whole("downscale", downscale, least=1),
            slices=0 if slices is None else c.whole("slices", slices, least=1),
            allow_partial=bool(partial),
            cancel=_pointer_of(cancellation),
        )
        if region is not None:
            x, y, width, height = region
            options.x, options.y = c.whole("the region's x", x), c.whole("the region's y", y)
            options.width, options.height = c.whole("the region's width", width, least=1), c.whole("the region's height", height, least=1)
        codec, data, info = self._open(), np.frombuffer(file, np.uint8), c.Info()
        codec.call("identify", *_buffer(data), byref(options), byref(info))
        own_channels, sample_bytes = KINDS[info.layout.format]
        channels = own_channels if channels is None else channels
        shape = (info.layout.height, info.layout.width) + (() if channels == 1 else (channels,))
        array, layout = _picture(np.empty(shape, f"<u{sample_bytes}" if dtype is None else dtype))
        codec.call("decode", *_buffer(data), byref(options), *_buffer(array), byref(layout), None)
        return array

    def identify(self, file: File) -> Info:
        """Reads a file's header and metadata, for which its start is enough."""
        codec, data, info, metadata = self._open(), np.frombuffer(file, np.uint8), c.Info(), POINTER(c.Metadata)()
        codec.call("identify", *_buffer(data), None, byref(info))
        channels, sample_bytes = KINDS[info.layout.format]
        try:
            codec.call("read_metadata", *_buffer(data), byref(metadata))
            return Info(
                width=info.layout.width,
                height=info.layout.height,
                channels=channels,
                dtype=np.dtype(f"<u{sample_bytes}"),
                model_id=info.model_id.decode(),
                format_version=info.format_version,
                max_error=None if info.max_error < 0 else info.max_error,
                file_bytes=info.file_bytes,
                preview_bytes=info.preview_bytes,
                metadata=from_struct(metadata.contents),
            )
        finally:
            codec.library.free(metadata)

    def _open(self) -> Handle:
        with Process.lock:
            if self._handle is None or not self._handle.is_current:
                self._handle = Handle("codec", byref(c.CodecOptions(*self._options)))
            return self._handle

    def _describe(self) -> c.CodecInfo:
        info = c.CodecInfo()
        self._open().call("codec_describe", byref(info))
        return info


DEFAULT = Codec()


def pixel_hash(pixels: ArrayLike) -> str:
    """The 32 hexadecimal digits that `mlic verify` prints for a file that decodes to this array."""
    array, layout = _picture(pixels)
    digits = create_string_buffer(33)
    Process.library().call("hash", *_buffer(array), byref(layout), digits)
    return digits.value.decode()


def _picture(pixels: ArrayLike) -> tuple[NDArray[Any], c.Layout]:
    if getattr(pixels, "mode", "L") not in ("L", "LA", "RGB", "RGBA", "I;16", "I;16L", "I;16B"):
        raise TypeError("this Pillow image's samples are not grey or RGB levels: use its save, or convert it first")
    array = np.asarray(pixels)
    if array.dtype.kind != "u" or array.itemsize > 2:
        raise TypeError(f"samples must be uint8 or uint16, not {array.dtype}; scale and round them first")
    channels = array.shape[2] if array.ndim == 3 else 1
    if array.ndim not in (2, 3) or not 1 <= channels <= 4 or array.size == 0:
        raise ValueError(f"a picture is height x width, or that x 1 to 4 channels, and this is {array.shape}")
    layout = c.Layout(c.whole("the width", array.shape[1]), c.whole("the height", array.shape[0]), FORMATS[channels, array.itemsize])
    return np.ascontiguousarray(array, f"<u{array.itemsize}"), layout


def _buffer(array: NDArray[Any]) -> tuple[c_void_p, c_size_t]:
    return c_void_p(array.ctypes.data), c_size_t(array.nbytes)


def _pointer_of(cancellation: Cancellation | None) -> c_void_p | None:
    if cancellation is not None and not cancellation._handle.is_current:
        raise ValueError("a Cancellation does not outlast a fork; make it in the process that uses it")
    return None if cancellation is None else cancellation._handle.pointer
