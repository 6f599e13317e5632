"""What the ending of a file's name promises, so that no other format is written under it."""

from pathlib import Path

from matchstore.errors import InputError

_STYLES = {
    ".csv": "csv",
    **dict.fromkeys((".tsv", ".tab"), "tsv"),
    **dict.fromkeys((".json", ".jsonl", ".ndjson"), "json"),
    **dict.fromkeys((".parquet", ".parq", ".pq"), "parquet"),
    **dict.fromkeys((".arrow", ".feather", ".ipc"), "arrow"),
    ".xlsx": "xlsx",
}
TEXT_STYLES = ("csv", "tsv", "json")
_COMPRESSIONS = (".gz", ".bz2", ".xz", ".zst")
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
_OTHERS = {f".{ending}": kind for kind, endings in _KINDS.items() for ending in endings.split()}


def compression(path: Path) -> str | None:
    return ending if (ending := _ending(path)) in _COMPRESSIONS else None


def listing_style(path: Path) -> str | None:
    """The style that a name asks for, if any. One that no listing can have is refused."""
    packed = compression(path)
    inner = Path(path.name[: -len(packed)]) if packed else path
    ending = _ending(inner)
    if ending in _OTHERS:
        raise InputError(
            f"By its ending {path} is {_OTHERS[ending]} of a kind that a listing cannot be; "
            "end the name in .csv, .tsv, .json, .parquet, .arrow or .xlsx."
        )
    style = _STYLES.get(ending)
    if packed and (compression(inner) or style not in (None, *TEXT_STYLES)):
        raise InputError(f"Only text is compressed on the way to {path}; leave out the {packed}.")
    return style


def check_snapshot_name(path: Path) -> None:
    ending = _ending(path)
    if ending != ".snapshot" and ending in (*_STYLES, *_COMPRESSIONS, *_OTHERS):
        kind = _OTHERS.get(ending, "an archive" if compression(path) else "a listing")
        raise InputError(
            f"By its ending {path} is {kind}, which a snapshot is not; end the name in .snapshot."
        )


def _ending(path: Path) -> str:
    _, dot, ending = path.name.lower().rpartition(".")
    return dot + ending if dot else ""
