"""What travels with a picture, and its way to and from the C library."""

import ctypes
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from . import _structs as c

Unit = Literal["none", "inch", "centimetre"]
UNITS: tuple[Unit, ...] = ("none", "inch", "centimetre")


class Cicp(NamedTuple):
    """A colour space, by the code points of ITU-T H.273."""

    primaries: int
    transfer: int
    full_range: bool = True


class Resolution(NamedTuple):
    """The pixels in a unit of length."""

    x: float
    y: float
    unit: Unit = "inch"


class Text(NamedTuple):
    """A named text, as a PNG has them."""

    keyword: str
    text: str
    language: str = ""
    translated_keyword: str = ""


@dataclass(frozen=True)
class Metadata:
    """It is carried exactly as it is given. `exif` starts at its TIFF header, and its orientation is not applied."""

    icc: bytes = b""
    exif: bytes = b""
    xmp: bytes = b""
    iptc: bytes = b""
    cicp: Cicp | None = None
    resolution: Resolution | None = None
    texts: Sequence[Text] = ()
    comments: Sequence[bytes] = ()


def to_struct(metadata: Metadata) -> c.Metadata:
    """ctypes keeps each buffer alive for as long as the struct that points to it."""

    def pack(data: bytes) -> c.Bytes:
        return c.Bytes((ctypes.c_char * len(data)).from_buffer_copy(data), len(data))

    texts = [c.Text(*(pack(field.encode()) for field in text)) for text in metadata.texts]
    comments = [pack(comment) for comment in metadata.comments]
    packed = c.Metadata(pack(metadata.icc), pack(metadata.exif), pack(metadata.xmp), pack(metadata.iptc))
    packed.texts, packed.text_count = (c.Text * len(texts))(*texts), len(texts)
    packed.comments, packed.comment_count = (c.Bytes * len(comments))(*comments), len(comments)
    if metadata.resolution is not None:
        packed.resolution_x, packed.resolution_y, unit = metadata.resolution
        packed.resolution_unit = UNITS.index(unit)
    if metadata.cicp is not None:
        packed.has_cicp = True
        packed.primaries, packed.transfer, packed.full_range = bytes(metadata.cicp)
    return packed


def from_struct(packed: c.Metadata) -> Metadata:
    def unpack(data: c.Bytes) -> bytes:
        return ctypes.string_at(data.data, data.size)

    return Metadata(
        icc=unpack(packed.icc),
        exif=unpack(packed.exif),
        xmp=unpack(packed.xmp),
        iptc=unpack(packed.iptc),
        cicp=Cicp(packed.primaries, packed.transfer, bool(packed.full_range)) if packed.has_cicp else None,
        resolution=Resolution(packed.resolution_x, packed.resolution_y, UNITS[packed.resolution_unit]) if packed.resolution_x else None,
        texts=tuple(Text(*(unpack(getattr(text, name)).decode() for name in Text._fields)) for text in packed.texts[: packed.text_count]),
        comments=tuple(unpack(comment) for comment in packed.comments[: packed.comment_count]),
    )
