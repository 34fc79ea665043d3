"""The Mlic.Native learned image codec: NumPy arrays in and out. Importing it also lets Pillow open and save .mlic files.

A file decodes to the same pixels on every machine. Other threads run while a call works.
"""

from importlib.metadata import version

from ._codec import DEFAULT, Cancellation, Codec, Info, pixel_hash
from ._library import Error, MlicError
from ._metadata import Cicp, Metadata, Resolution, Text
from ._pillow import register

__version__ = version("mlic")
__all__ = [
    "Cancellation",
    "Cicp",
    "Codec",
    "Error",
    "Info",
    "Metadata",
    "MlicError",
    "Resolution",
    "Text",
    "decode",
    "encode",
    "identify",
    "pixel_hash",
    "register",
]

encode = DEFAULT.encode
decode = DEFAULT.decode
identify = DEFAULT.identify
