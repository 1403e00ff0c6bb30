"""The icon of every block: four batteries on their way to one level. The FMU and Modelica draw the same shapes."""

import io
from functools import cache

from PIL import Image, ImageDraw

Colour = tuple[int, int, int]
_DARK, _WHITE, _GREEN, _ORANGE = (31, 58, 95), (255, 255, 255), (46, 160, 110), (232, 119, 34)

RECTANGLES: list[tuple[tuple[int, int, int, int], Colour]] = [
    ((-100, -100, 100, 100), _DARK),
    ((-96, -96, 96, 96), _WHITE),
    *(
        shape
        for left, level in ((-78, -20), (-37, 26), (4, -6), (45, 12))
        for shape in (
            ((left, -62, left + 33, 54), _DARK),
            ((left + 10, 54, left + 23, 62), _DARK),
            ((left + 4, -58, left + 29, 50), _WHITE),
            ((left + 4, -58, left + 29, level), _GREEN),
        )
    ),
    ((-88, 1, 88, 5), _ORANGE),
]
"""Left, bottom, right and top, from -100 to 100, and the colour; later ones cover earlier ones."""


@cache
def icon_png() -> bytes:
    image = Image.new("RGB", (200, 200))
    for (left, bottom, right, top), colour in RECTANGLES:
        ImageDraw.Draw(image).rectangle((100 + left, 100 - top, 99 + right, 99 - bottom), colour)
    buffer = io.BytesIO()
    image.save(buffer, "PNG")
    return buffer.getvalue()
