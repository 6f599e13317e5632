"""Chooses an output format from a file's extension, and warns if the extension is misleading."""

from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

_STYLES = {
    ".csv": "csv",
    **dict.fromkeys((".tsv", ".tab"), "tsv"),
    **dict.fromkeys((".json", ".jsonl", ".ndjson"), "json"),
    **dict.fromkeys((".parquet", ".parq", ".pq"), "parquet"),
    **dict.fromkeys((".arrow", ".feather", ".ipc"), "arrow"),
    ".xlsx": "xlsx",
}
TEXT_STYLES = ("csv", "tsv", "json")
_TITLES = {
    "csv": "CSV",
    "tsv": "tab-separated text",
    "json": "JSON",
    "parquet": "Parquet",
    "arrow": "Arrow",
    "xlsx": "a spreadsheet",
}
# The package that writes each binary style, and the extra that installs it.
_PACKAGES = {
    "parquet": ("pyarrow", "arrow"),
    "arrow": ("pyarrow", "arrow"),
    "xlsx": ("xlsxwriter", "excel"),
}
_COMPRESSIONS = (".gz", ".bz2", ".xz", ".zst")
_SNAPSHOT_ENDINGS = (".snapshot", ".msgpack")
_KINDS = {
    "a spreadsheet": "xls xlsb xlsm xlt xltx ods fods numbers",
    "a graph file": "graphml gexf gml gv dot net paj pajek sif mtx metis dimacs adjlist gdf",
    "a document": "html htm xml yaml yml toml pdf doc docx odt rtf pptx",
    "a picture": "png jpg jpeg gif svg svgz webp bmp tif tiff eps ps",
    "an archive": "zip tar tgz tbz2 txz 7z rar lz4 lzma lz br z zstd gzip snappy",
    "a database": "db sqlite sqlite3 duckdb mdb accdb dbf sql",
    "a data file": "arrows orc avro h5 hdf5 npy npz pkl pickle mat rds rdata dta sav msgpack",
    "a snapshot": "snapshot",
}
_OTHER_FORMATS = {
    f".{ending}": kind for kind, endings in _KINDS.items() for ending in endings.split()
}


@dataclass(frozen=True)
class OutputFormat:
    """How an export is written."""

    style: str
    compression: str | None = None  # the extension, such as ".gz"
    warning: str | None = None  # set if the file's name suggests other content


def export_format(path: Path, requested: str | None) -> OutputFormat:
    """Choose an export's format from its file name and the style that the caller requested.

    No name is rejected, because the first release wrote text under any name. If the extension
    cannot be honoured, the result is that same uncompressed text, with a warning.
    """
    compression = _ending(path) if _ending(path) in _COMPRESSIONS else None
    ending = _ending(Path(path.name[: -len(compression)]) if compression else path)
    named = _STYLES.get(ending)
    if ending in _OTHER_FORMATS or ending in _COMPRESSIONS:
        advice = "end the name in .csv, .tsv, .json, .parquet, .arrow or .xlsx"
    elif compression and named not in (None, *TEXT_STYLES):
        advice = f"only text can be compressed, so leave out the {compression}"
    elif requested and named and requested != named:
        advice = f"leave out `{requested}=True`, or end the name in .{requested}{compression or ''}"
    elif named in _PACKAGES and find_spec(_PACKAGES[named][0]) is None:
        advice = "that needs {0}, of the extra `{1}`: pip install {0}".format(*_PACKAGES[named])
    else:
        return OutputFormat(requested or named or "tsv", compression)
    style = requested or "tsv"
    content = f"uncompressed {_TITLES[style]}" if compression else _TITLES[style]
    return OutputFormat(style, warning=_mismatch(path, content, ending, advice))


def snapshot_warning(path: Path) -> str | None:
    """Return a warning if a snapshot file's name suggests other content."""
    ending = _ending(path)
    if ending in _SNAPSHOT_ENDINGS or ending not in (*_STYLES, *_COMPRESSIONS, *_OTHER_FORMATS):
        return None
    return _mismatch(path, "a msgpack snapshot", ending, "end the name in .snapshot")


def _mismatch(path: Path, content: str, ending: str, advice: str) -> str:
    suggested = (
        _TITLES[_STYLES[ending]] if ending in _STYLES else _OTHER_FORMATS.get(ending, "an archive")
    )
    return f"{path} was written as {content}, although its ending suggests {suggested}; {advice}."


def _ending(path: Path) -> str:
    _, dot, ending = path.name.lower().rpartition(".")
    return dot + ending if dot else ""
