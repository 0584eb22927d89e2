"""Scripts and styles as text, for a page to embed or a server to send."""

from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path

_FOLDER = Path(__file__).parent


def library_script() -> str:
    """plotly.js and Leaflet, for a classic script element."""
    plotly = (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
    # A browser's developer tools would ask for the source map.
    return f"{plotly}\n;{_leaflet('leaflet.js').partition('//# sourceMappingURL')[0]}"


def shared_script() -> str:
    """Our own helpers. A page's script follows them in the same module."""
    names = ("format.js", "data.js", "address.js", "name_box.js", "plot.js", "base_map.js", "map.js", "routes.js")
    return joined(_FOLDER / "scripts", names)


def shared_styles() -> str:
    return _leaflet("leaflet.css") + joined(_FOLDER / "styles", ("page.css", "figures.css"))


def joined(folder: Path, names: Iterable[str]) -> str:
    return "\n".join((folder / name).read_text(encoding="utf-8") for name in names)


def _leaflet(name: str) -> str:
    return (files("xstatic.pkg.leaflet") / "data" / name).read_text(encoding="utf-8")
