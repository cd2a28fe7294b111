"""The marked places of the manual that hold measured figures."""

import re
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
_PLACE = re.compile(r"(<!-- measured: (\S+) -->\n).*?(<!-- end -->)", re.DOTALL)


def pages(checkout):
    return [checkout / "README.md", *sorted((checkout / "docs").glob("*.md"))]


def places(checkout):
    return [found[2] for page in pages(checkout) for found in _PLACE.finditer(_read(page))]


def fill(checkout, texts):
    """Put each text into the place of its name. If one has no place, no page is changed."""
    if missing := texts.keys() - set(places(checkout)):
        raise LookupError(f"no page has a place for {', '.join(sorted(missing))}")

    def filled(found):
        return f"{found[1]}{texts[found[2]]}\n{found[3]}" if found[2] in texts else found[0]

    for page in pages(checkout):
        old = _read(page)
        if (new := _PLACE.sub(filled, old)) != old:
            page.write_text(new, encoding="utf-8", newline="\n")


def _read(page):
    return page.read_text(encoding="utf-8")
