"""Which files go into which pack, and that a pack's name changes only with its content."""

import gzip
import io
import json

from live.fetch import PINS
from live.pack import pack

FILES = {
    "scipy/__init__.py": b"# source",
    "scipy/__pycache__/__init__.cpython-312.opt-2.pyc": b"MAGI" + b"\0\0\0\0datesize" + b"code",
    "scipy/stats/__init__.py": b"",
    "scipy/stats/_fast.cpython-312-wasm32-emscripten.so": b"wasm",
    "scipy/stats/tables/sobol.npz": b"data",
    "scipy/io/__init__.py": b"# never imported",
    "curvereg/__init__.py": b"# ours",
}
IMPORTS = {"plain": ["scipy"], "rich": ["scipy", "scipy.stats", "scipy.stats._fast"]}


def packed(folder, files):
    runtime = ["pyodide/pyodide-lock.json", "stdlib.zip", *(f"pyodide/{name}" for name in PINS)]
    tree = dict.fromkeys(runtime, b"") | {f"packages/{path}": data for path, data in files.items()}
    for path, content in tree.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_bytes(content)
    return pack(folder, IMPORTS, folder / "app")["packs"]


def unpacked(path):
    stream = io.BytesIO(gzip.decompress(path.read_bytes()))
    return {name: stream.read(size) for name, size in json.loads(stream.readline())}


def test_a_view_gets_what_it_imports_and_the_rest_can_be_fetched(tmp_path):
    packs = packed(tmp_path, FILES)

    def files(wanted):
        parts = [unpacked(tmp_path / "app" / one["url"]) for one in packs if wanted(one)]
        return {name: content for part in parts for name, content in part.items()}

    plain = files(lambda one: "plain" in one["views"])
    assert plain == {
        "curvereg/__init__.py": b"# ours",
        "scipy/__init__.pyc": b"MAGI\1" + bytes(11) + b"code",
    }
    more = files(lambda one: "rich" in one["views"]).keys() - plain.keys()
    assert more == {name for name in FILES if "stats" in name}
    assert list(files(lambda one: "scipy.io" in one["modules"])) == ["scipy/io/__init__.py"]


def test_a_new_release_renames_only_the_pack_that_changed(tmp_path):
    old = packed(tmp_path / "old", FILES)
    new = packed(tmp_path / "new", FILES | {"curvereg/__init__.py": b"# mended"})
    assert [one["modules"] for one in new if one not in old] == [["curvereg"]]
