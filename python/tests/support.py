from pathlib import Path

import numpy as np
from PIL import Image

import mlic

REPOSITORY = Path(__file__).resolve().parents[2]
PHOTO = Image.open(REPOSITORY / "samples" / "coffee.png").convert("RGB").crop((200, 100, 392, 228))

LISTED = [line.split() for line in (REPOSITORY / "conformance" / "hashes.txt").read_text().splitlines()]
BUILT_IN_FILES = [(REPOSITORY / "conformance" / name, digits) for digits, name in LISTED if not name.startswith("seeded-")]


def psnr(pixels):
    return 10 * np.log10(255**2 / np.mean((np.asarray(pixels, float) - np.asarray(PHOTO)) ** 2))


def is_8_bit_or_grey(path):
    info = mlic.identify(path.read_bytes())
    return info.dtype == np.uint8 or info.channels == 1
