"""Taking a map out of a zip, with the files that belong beside it; and choosing among a file's layers."""

import io
import zipfile
import zlib
from collections.abc import Collection
from dataclasses import dataclass, field

from spinleap.data.map_formats import members_of
from spinleap.data.report import quoted


@dataclass(frozen=True)
class LayerChoice:
    """The name of the layer that is wanted, if one is. Reading fills in the names that were `found`."""

    name: str | None = None
    found: list[str] = field(default_factory=list)

    def among(self, names: Collection[str]) -> str:
        self.found.extend(names)
        if self.name is None and len(names) == 1:
            return next(iter(names))
        if not isinstance(self.name, str) or self.name not in names:
            raise ValueError(f"Its layers are {quoted(names, 20)}. Choose one as layer, or save it alone in a file.")
        return self.name


def unzip(
    data: bytes, suffixes: Collection[str], companions: Collection[str], layer: LayerChoice, most_bytes: int
) -> tuple[bytes, dict[str, bytes]]:
    """The file with one of some suffixes, and by suffix those of its companions that lie beside it."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = members_of(archive)
            found = {str(path.with_suffix("")): path for path in members if path.suffix.lower() in suffixes}
            if len({path.stem for path in found.values()}) == len(found):
                found = {path.stem: path for path in found.values()}
            if len(found) != 1 and ".shp" not in suffixes:
                raise ValueError(f"The archive holds {len(found)} rasters. Unpack it, and give the one that you want.")
            main = found[layer.among(found)]
            stem = str(main.with_suffix("")).lower()
            names = {start + suffix: suffix for suffix in companions for start in (stem, str(main).lower())}
            wanted = {names[name]: own for path, own in members.items() if (name := str(path).lower()) in names}
            wanted[""] = members[main]
            if (size := sum(own.file_size for own in wanted.values())) > most_bytes:
                raise ValueError(
                    f"Unpacked, it is {size / 1e6:,.0f} MB, and the limit is {most_bytes / 1e6:,.0f} MB. "
                    "Crop or simplify it in a GIS."
                )
            parts = {suffix: archive.open(own).read(own.file_size) for suffix, own in wanted.items()}
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
        raise ValueError(f"The archive cannot be unpacked ({error}). Zip it again, with no password.") from None
    return parts.pop(""), parts
