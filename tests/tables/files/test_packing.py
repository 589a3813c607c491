import gzip
import io
import zipfile
from pathlib import Path

import pandas
import pytest

import simsched
from simsched.tables.files import packing, sheets

TABLE = "job,machine,duration\nA,Fräse,3\nB,Fräse,4.5\n"


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def content(kind):
    frame, buffer = pandas.read_csv(io.StringIO(TABLE)), io.BytesIO()
    if kind not in ("excel", "parquet"):
        return TABLE.encode(kind)
    getattr(frame, f"to_{kind}")(buffer, index=False)
    return buffer.getvalue()


@pytest.mark.parametrize("kind", ["utf-8", "utf-16", "excel", "parquet"])
@pytest.mark.parametrize(
    "pack", [gzip.compress, lambda data: zipped(**{"a/shop": data, "README.txt": "hi", "__MACOSX/a/._shop": "x"})]
)
def test_any_table_may_be_packed(tmp_path, kind, pack):
    (tmp_path / "shop.csv.gz").write_bytes(pack(content(kind)))
    shop = simsched.load(tmp_path / "shop.csv.gz")
    assert (shop.name, shop.machines, simsched.run(shop, "spt").objective) == ("shop", ("Fräse",), 7.5)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (gzip.compress(TABLE.encode())[:-12], "cut short"),
        (zipped(one=TABLE, two=TABLE), "'one', 'two'"),
        (zipped(one=TABLE)[:-30], "not a readable"),
        (b"\xfd7zXZ\0\0", "Unpack it"),
    ],
    ids=["cut gz", "two files", "cut zip", "xz"],
)
def test_a_bad_packed_file_is_refused(cli, data, words):
    Path("shop").write_bytes(data)
    cli("run shop --policy spt").refused("shop", words)


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped(log=data)])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_the_limit_holds_while_unpacking(cli, monkeypatch, pack, encoding):
    monkeypatch.setattr(sheets, "MAX_TABLE_BYTES", 2**20)
    monkeypatch.setattr(sheets, "_csv_rows", None)  # no row may be read
    Path("log").write_bytes(pack(("case,resource,start\n" + "a,m,1\n" * 2**18).encode(encoding)))
    cli("record --log log --out d.csv").refused("unpacks to over 1 MB")


def test_unpacking_stops_at_the_limit(tmp_path):
    (tmp_path / "big.gz").write_bytes(gzip.compress(b"a" * 2**20) * 50 + b"damage that is never reached")
    with (
        pytest.raises(simsched.SimschedError, match="over 2 MB"),
        packing.open_bytes(tmp_path / "big.gz", 2**21) as file,
    ):
        file.read()


def test_a_file_on_course_to_pass_the_real_limit_is_refused_early(cli):
    rows = gzip.compress(b"a,m,1\n" * 2**18)
    Path("log.gz").write_bytes(gzip.compress(b"case,resource,start\n") + rows * 100 + b"never reached" + rows * 2000)
    cli("record --log log.gz --out d.csv").refused("unpacks to over 2,048 MB")
