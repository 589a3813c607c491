"""`inspect`, and the flags that it suggests."""

import shlex
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simsched
from simsched.data import inspection
from simsched.tables import saved_flags
from simsched.tables.saved_flags import keywords_of

pytestmark = pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")

CASES = Path(__file__).parents[1] / "cases" / "reading"
FINNISH = "Tilaus|Vaihe|Kone|Kesto\nA1|10|Saha|2\nA1|20|Jyrsin|3\nA2|10|Saha|1\nA2|20|Jyrsin|4\n"


@pytest.fixture
def inspected(tmp_path):
    def found(text, **options):
        (path := tmp_path / "table.csv").write_text(text)
        with simsched.reading(**options):
            return simsched.inspect(path)

    return found


def test_totals_and_columns_of_joined_tables(cli):
    found = cli("inspect", CASES / "routings.csv", "--with", CASES / "orders.csv", "--json").json
    assert (found["kind"], found["suggested"], found["error"]) == ("shop", [], None)
    assert (found["totals"]["orders"], found["totals"]["operations"], found["totals"]["work"]) == (3, 5, 57)
    assert found["totals"]["work_by_machine"] == {"Saw": 42, "Drill": 15}
    uses = {column["heading"]: (column["role"] or column["use"], column["unit"]) for column in found["columns"]}
    assert (uses["order"], uses["product"], uses["time (min/pc)"]) == (
        ("job", None),
        ("key", None),
        ("duration", "minutes"),
    )


@pytest.mark.parametrize(
    ("text", "kind", "flags"),
    [
        (FINNISH, "shop", "--column job=Tilaus --column step=Vaihe --column machine=Kone --column duration=Kesto"),
        (
            "Asia,Kuka,Tuli,Alkoi,Loppui\n"
            + "".join(
                f"T{n},P{n % 2},2026-03-02 0{n}:00,2026-03-02 0{n}:10,2026-03-02 0{n + 1}:30\n" for n in range(6)
            ),
            "log",
            "--column arrival=Tuli --column start=Alkoi --column end=Loppui --column case=Asia --column resource=Kuka",
        ),
        (
            "Paikka,Itä,Pohjoinen\nTalo,151.2093,-33.8688\nKoulu,151.2153,-33.8568\n",
            "stops",
            "--column lat=Pohjoinen --column lon=Itä --column stop=Paikka",
        ),
        ('stop,Where\nDepot,"52.091, 5.121"\nElm,"52.101, 5.131"\n', "stops", "--column coordinates=Where"),
        ("lat,lon\n52.09,5.12\n52.10,5.13\n", "stops", "--as stops"),
        ("stop,x,y,demand\nElm,0,3,5\nYard,0,0,\n", "stops", "--depot Yard"),
        ("stop,x,y,Order Weight Total\nDepot,0,0,\nElm,3,4,5\n", "stops", "--column 'demand=Order Weight Total'"),
        (
            "job,machine,duration (h),release,Customer Due Date\nA,Saw,1,2026-03-02,2026-03-04\n",
            "shop",
            "--column 'due=Customer Due Date'",
        ),
        (
            "job,machine,duration,release\nA,Saw,45,03/01/2026\nB,Saw,30,03/02/2026\n",
            "shop",
            "--time-unit minutes --month-first",
        ),
        ("job,machine,duration (h),due\nA,Saw,1,2026-03-04\n", "shop", "--time-zero 2026-03-04"),
        ("job,machine,duration,qty\nA,Saw,0.02,200\n", "shop", "--column quantity=qty"),
        ("job,machine,duration,qty,colour\nA,Saw,2,200,red\n", "shop", ""),
    ],
)
def test_the_suggested_flags_read_the_file(inspected, text, kind, flags):
    found = inspected(text)
    assert (found.kind, keywords_of(found.suggested)) == (kind, keywords_of(shlex.split(flags)))
    with simsched.reading(**keywords_of(found.suggested)):
        assert simsched.load(found.file) and simsched.inspect(found.file).suggested == ()


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("Tilaus,Kone,Kesto,Hinta\nA,Saha,2,7\nA,Pora,3,9\nB,Saha,1,4\n", "shop"),  # two columns could be the duration
        ("ClientID,Town,Demand\n1,Cali,30\n2,Neiva,25\n3,Tunja,9\n4,Pasto,4\n", "stops"),
        ("job,machine,pieces_per_hour\nA,Saw,20\nB,Saw,4\n", "shop"),
        ("Some words\nand some more, with a comma\n", None),
    ],
)
def test_no_flags_are_made_up(inspected, text, kind):
    found = inspected(text)
    assert found.kind in (kind, None) and found.command is None and found.error
    assert not any("duration=" in word or "lat=" in word for word in found.suggested)


def test_a_guess_is_never_used_unasked(inspected):
    found = inspected(FINNISH)
    assert found.totals["work_by_machine"] == {"Jyrsin": 7, "Saha": 3} and all(c.guessed for c in found.columns)
    with pytest.raises(simsched.SimschedError, match=shlex.join(found.suggested)):
        simsched.load(found.file)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("resource,days,from,to\nall,Mon-Fri,06:00,18:00\n", "shifts"),
        ("km,a,b,c\na,0,1.125,2.125\nb,1.125,0,3.125\nc,2.125,3.125,0\n", "travel or setups"),
        ("decision,job,machine,time,chosen\n1,A,Saw,0,1\n1,B,Saw,0,0\n", "demonstrations"),
        ("date,vehicle,stop\n2026-03-02,Van,Elm\n2026-03-03,Van,Oak\n", "history"),
        ("2 2\n0 1 1 2\n1 3 0 4\n", "shop"),
    ],
)
def test_other_kinds_of_file_are_named(inspected, text, kind):
    found = inspected(text)
    assert (found.kind, found.error, found.suggested) == (kind, None, ())


def test_only_a_file_that_cannot_be_opened_is_an_error(cli):
    Path("empty.csv").touch()
    assert cli("inspect empty.csv --with missing.csv").code == 0
    assert "cell B3" in cli("inspect", CASES / "error-cells.xlsx").out
    cli("inspect missing.csv").refused("no such file")


def test_no_problem_is_built_from_a_long_table(inspected, monkeypatch):
    monkeypatch.setattr(inspection, "CHECKED_ROWS", 1)
    monkeypatch.setattr(inspection.problems, "load_all", None)
    found = inspected("job,machine,duration\nA,Saw,1\nB,Saw,2\n")
    assert found.totals["work"] == 3 and "checked by column" in found.notes[-1]


@settings(max_examples=10)
@given(st.lists(st.tuples(st.sampled_from("AB"), st.integers(1, 3), st.sampled_from("MN")), min_size=1, unique=True))
def test_the_totals_are_those_of_the_shop(tmp_path_factory, rows):
    path = tmp_path_factory.mktemp("shop") / "shop.csv"
    path.write_text(
        "job,step,machine,duration\n" + "".join(f"{j},{s},{m},{n + 1}\n" for n, (j, s, m) in enumerate(rows))
    )
    operations = [operation for job in simsched.load(path).jobs for operation in job.operations]
    totals = simsched.inspect(path).totals
    assert (totals["operations"], totals["work"]) == (
        len(operations),
        sum(min(o.machines.values()) for o in operations),
    )


def test_flags_are_saved_and_named_next_week(cli, monkeypatch):
    Path("week1.csv").write_text(FINNISH)
    Path("two saws.csv").write_text("resource,count\nSaha,2\n")
    assert cli("inspect week1.csv --out saved/export.flags --with", Path("two saws.csv")).code == 0
    Path("next").mkdir()
    monkeypatch.chdir("next")
    Path("week2.csv").write_text("Tilaus,Vaihe,Kone,Kesto\nB1,10,Saha,5\nB2,10,Saha,5\n")
    assert cli("run week2.csv --policy spt --json --flags ../saved/export.flags").json["objective"] == 5


def test_a_file_of_flags_as_windows_saves_it(tmp_path):
    text = '# ours\r\n--column "job=Order #" --time-unit=hours\r\n--with C:\\data\\shifts.csv\r\n--day-first\r\n'
    (tmp_path / "flags").write_text(text, encoding="utf-16")
    read = saved_flags.read_flags(tmp_path / "flags")
    assert (read["columns"], read["time_unit"], read["day_first"]) == ({"job": "Order #"}, "hours", True)
    assert read["side_tables"][0].name.endswith("shifts.csv") and "data" in str(read["side_tables"][0])


@pytest.mark.parametrize(
    ("text", "words"),
    [("--policy spt", "unknown flag '--policy'"), ("--ignore", "has no value"), ("--ignore 'a", "line 1: a quotation")],
)
def test_a_bad_file_of_flags(cli, text, words):
    Path("f").write_text(text)
    cli("run ta01 --policy spt --flags f").refused("--flags f", words)
