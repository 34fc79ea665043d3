"""The .mlic format for Pillow."""

from typing import IO, Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageFile

from ._codec import DEFAULT, Codec
from ._metadata import Metadata, Resolution

FORMAT = "MLIC"
EXIF_PREFIX = b"Exif\0\0"
ORIENTATION = 0x0112
PER_INCH = {"inch": 1, "centimetre": 2.54}
MODES = {1: "L", 2: "LA", 3: "RGB", 4: "RGBA"}
OPTIONS = ("quality", "step", "size", "bpp", "psnr", "ssimulacra2", "lossless", "max_error", "effort", "model_id")

# A text with such a keyword would be taken for something else.
RESERVED = ("icc_profile", "exif", "xmp", "dpi", "transparency")


class MlicImageFile(ImageFile.ImageFile):
    format = FORMAT
    format_description = "Mlic.Native learned image"
    codec = DEFAULT

    def _open(self) -> None:
        assert self.fp is not None
        file = self.fp.read()
        info = self.codec.identify(file)

        # Pillow has 16 bits only for grey.
        mode = "I;16" if (info.channels, info.dtype.itemsize) == (1, 2) else MODES[info.channels]
        setattr(self, "_mode" if isinstance(getattr(Image.Image, "mode", None), property) else "mode", mode)
        self._whole = (info.width, info.height)
        self._plan(1)
        metadata = info.metadata
        self.info.update({text.keyword: text.text for text in metadata.texts if text.keyword not in RESERVED})
        blobs = {"icc_profile": metadata.icc, "exif": metadata.exif and EXIF_PREFIX + metadata.exif, "xmp": metadata.xmp}
        self.info.update({key: blob for key, blob in blobs.items() if blob})
        if metadata.resolution is not None and metadata.resolution.unit in PER_INCH:
            x, y, unit = metadata.resolution
            self.info["dpi"] = (x * PER_INCH[unit], y * PER_INCH[unit])

    def draft(self, mode: str | None, size: tuple[int, int] | None) -> tuple[str, tuple[int, int, float, float]] | None:
        """Decodes at the smallest scale that is at least this size. `thumbnail` calls it."""
        if size is None or not self.tile:
            return None
        width, height = self._whole
        scale = next((scale for scale in (16, 8, 4, 2) if width >= scale * size[0] and height >= scale * size[1]), 1)
        self._plan(scale)
        return self.mode, (0, 0, width / scale, height / scale)

    def _plan(self, scale: int) -> None:
        self._size = (-(-self._whole[0] // scale), -(-self._whole[1] // scale))
        tile: Any = (FORMAT, (0, 0, *self._size), 0, (self.codec, scale))
        self.tile = [tile]


class MlicDecoder(ImageFile.PyDecoder):
    _pulls_fd = True

    def decode(self, buffer: object) -> tuple[int, int]:
        assert self.fd is not None
        codec, scale = self.args
        dtype = np.uint16 if self.mode == "I;16" else np.uint8
        pixels = codec.decode(self.fd.read(), downscale=scale, dtype=dtype, partial=ImageFile.LOAD_TRUNCATED_IMAGES)
        self.set_as_raw(pixels.tobytes())
        return -1, 0


def save(image: Image.Image, output: IO[bytes], _: object) -> None:
    given = image.encoderinfo
    options = {name: given[name] for name in OPTIONS if name in given}
    output.write(MlicImageFile.codec.encode(samples_of(image), metadata=metadata_of(image), **options))


def samples_of(image: Image.Image) -> NDArray[Any]:
    if image.mode.startswith("I"):
        samples = np.asarray(image)
        if samples.min() < 0 or samples.max() > 0xFFFF:
            raise OSError("cannot write samples beyond 16 bits as MLIC")
        key = image.info.get("transparency")
        return (samples if key is None else np.dstack([samples, np.where(samples == key, 0, 0xFFFF)])).astype(np.uint16)
    if image.mode not in ("1", "L", "LA", "La", "P", "PA", "RGB", "RGBA", "RGBa", "RGBX", "YCbCr"):
        raise OSError(f"cannot write mode {image.mode} as MLIC; convert it first")
    has_alpha = image.mode[-1] in "Aa" or "transparency" in image.info or getattr(image.palette, "mode", "") == "RGBA"
    mode = ("L" if image.mode[0] in "1L" else "RGB") + ("A" if has_alpha else "")
    return np.asarray(image if image.mode == mode else image.convert(mode))


def metadata_of(image: Image.Image) -> Metadata:
    """As with Pillow's own formats, EXIF and XMP are saved only if they are passed. What the picture needs to look right always is."""
    given = image.encoderinfo
    exif = given.get("exif")
    if exif is None and (orientation := image.getexif().get(ORIENTATION, 1)) != 1:
        exif = Image.Exif()
        exif[ORIENTATION] = orientation
    xmp = given.get("xmp") or b""
    return Metadata(
        icc=given.get("icc_profile", image.info.get("icc_profile")) or b"",
        exif=(exif.tobytes() if isinstance(exif, Image.Exif) else exif or b"").removeprefix(EXIF_PREFIX),
        xmp=xmp.encode() if isinstance(xmp, str) else xmp,
        resolution=Resolution(float(given["dpi"][0]), float(given["dpi"][1])) if given.get("dpi") else None,
    )


def register(codec: Codec) -> None:
    """Makes Pillow open and save .mlic files with this codec, and so with its models and limits."""
    MlicImageFile.codec = codec


Image.register_open(FORMAT, MlicImageFile, lambda start: start.startswith(b"MLIC"))
Image.register_decoder(FORMAT, MlicDecoder)
Image.register_save(FORMAT, save)
Image.register_extension(FORMAT, ".mlic")
Image.register_mime(FORMAT, "image/x-mlic")
