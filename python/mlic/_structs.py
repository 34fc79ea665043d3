"""The structs of mlic.h, member for member."""

from ctypes import POINTER, Structure, c_char, c_char_p, c_double, c_int32, c_int64, c_size_t, c_uint8, c_uint64, c_void_p
from typing import Any

RESERVED = ("reserved", c_uint64 * 4)


def members(kind: Any, names: str) -> list[tuple[str, Any]]:
    return [(name, kind) for name in names.split()]


class CodecOptions(Structure):
    _fields_ = (
        ("model_path", c_char_p),
        *members(c_int64, "max_pixels memory_budget"),
        *members(c_int32, "max_metadata_bytes threads"),
        RESERVED,
    )


class CodecInfo(Structure):
    _fields_ = (("device", c_char * 64), ("model_id", c_char * 24))


class Layout(Structure):
    _fields_ = members(c_int32, "width height format stride")


class Bytes(Structure):
    _fields_ = (("data", POINTER(c_char)), ("size", c_size_t))


class Text(Structure):
    _fields_ = members(Bytes, "keyword text language translated_keyword")


class Metadata(Structure):
    _fields_ = (
        *members(Bytes, "icc exif xmp iptc"),
        ("texts", POINTER(Text)),
        ("text_count", c_size_t),
        ("comments", POINTER(Bytes)),
        ("comment_count", c_size_t),
        *members(c_double, "resolution_x resolution_y"),
        ("resolution_unit", c_int32),
        *members(c_uint8, "has_cicp primaries transfer full_range"),
        RESERVED,
    )


class EncodeOptions(Structure):
    _fields_ = (
        ("target", c_double),
        *members(c_int32, "goal lossless max_error effort"),
        ("model_id", c_char_p),
        ("metadata", POINTER(Metadata)),
        ("cancel", c_void_p),
        RESERVED,
    )


class DecodeOptions(Structure):
    _fields_ = (*members(c_int32, "x y width height downscale slices allow_partial"), ("cancel", c_void_p), RESERVED)


class Info(Structure):
    _fields_ = (
        ("layout", Layout),
        *members(c_int64, "pixel_bytes file_bytes preview_bytes"),
        *members(c_int32, "format_version max_error"),
        ("model_id", c_char * 24),
        RESERVED,
    )


def whole(name: str, value: int, least: int = 0, bits: int = 32) -> int:
    """Checks a number for a member, since ctypes would wrap it around in silence."""
    if not least <= value < 1 << (bits - 1):
        raise ValueError(f"{name} runs from {least} to {(1 << (bits - 1)) - 1}, and is {value}")
    return value
