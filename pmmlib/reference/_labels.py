"""Names of the modes of a circular guide."""

import re


def parse_label(label: str, families: tuple[str, ...]) -> tuple[str, int, int]:
    """The family, azimuthal order n and radial index of a label such as "TE11" or "HE12,3"."""
    match = re.fullmatch(r"([A-Z]{2})(?:(\d)(\d)|(\d{1,3}),(\d{1,3}))", str(label))
    if match and match[1] in families:
        n, index = (int(digits) for digits in match.groups()[1:] if digits)
        if index > 0 and (n > 0 or match[1] in ("TE", "TM")):
            return match[1], n, index
    raise ValueError(
        f"label must name a mode of the family {' or '.join(families)} with its order and radial index, "
        f"such as 'TE11' or 'TM12,3', not {label!r}"
    )
