from datetime import time, timedelta
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas
import pyarrow
import pytest
from pandas import ArrowDtype, Series

import simsched

NAN = np.nan
SPANS = [timedelta(minutes=90), timedelta(days=2), None, timedelta(seconds=-1.5)]
STAMPS = pandas.to_datetime(["2024-03-31 01:00", "2024-03-31 04:00", None, "2024-03-31 05:00"])
SECONDS, AMOUNTS = [5400, 172800, NAN, -1.5], [1.25, 2, NAN, 4]
COLUMNS = {
    "timedelta": (Series(SPANS), SECONDS),
    "timedelta objects": (Series(SPANS, dtype=object), SECONDS),
    "arrow duration": (Series(SPANS, dtype=ArrowDtype(pyarrow.duration("ms"))), SECONDS),
    "datetime": (Series(STAMPS), [0, 3, NAN, 4]),
    "zoned": (Series(STAMPS.tz_localize("Europe/Berlin")), [0, 2, NAN, 3]),
    "arrow timestamp": (Series(STAMPS).astype(ArrowDtype(pyarrow.timestamp("ns"))), [0, 3, NAN, 4]),
    "period": (Series(pandas.PeriodIndex(["2024-01", "2024-02", None, "2024-01"], freq="M")), [0, 744, NAN, 0]),
    "time": (Series([time(8, 30), time(9), None, time(0, 0, 1, 800_000)]), [8.5, 9, NAN, 0.0005]),
    "interval": (Series(pandas.arrays.IntervalArray.from_tuples([(1, 1.5), (0, 4), None, (3, 5)])), AMOUNTS),
    "nullable integer": (Series([1, 2, None, 4], dtype="Int64"), [1, 2, NAN, 4]),
    "nullable float": (Series(AMOUNTS, dtype="Float32"), AMOUNTS),
    "nullable boolean": (Series([True, False, None, True], dtype="boolean"), [1, 0, NAN, 1]),
    "arrow float": (Series([1.25, 2, None, 4], dtype="float64[pyarrow]"), AMOUNTS),
    "sparse": (Series(AMOUNTS, dtype="Sparse[float]"), AMOUNTS),
    "decimal": (Series([Decimal("1.250"), Decimal("0.2E+1"), None, Decimal(4)]), AMOUNTS),
    "mixed objects": (Series([Fraction(5, 4), "2", pandas.NA, np.int8(4)], dtype=object), AMOUNTS),
    "a number beside text": (Series([1.125, "2,5", None, 4], dtype=object), [1.125, 2.5, NAN, 4]),
    "ordered category": (Series(pandas.Categorical([1, 2, None, 4], ordered=True)), [1, 2, NAN, 4]),
    "category of codes": (Series([101, 205, 101, 7], dtype="category"), ["101", "205", "101", "7"]),
    "category of words": (Series(["a", "b", None, "a"], dtype="category"), ["a", "b", "", "a"]),
    "arrow string": (Series(["a", "b", None, "a"], dtype="string[pyarrow]"), ["a", "b", "", "a"]),
    "bytes": (Series([b"a", b"b", None, b"a"]), ["a", "b", "", "a"]),
}


def frame_with(column):
    return pandas.DataFrame({"decision": 1, "chosen": [1, 0, 0, 0], "x": column, "sizes": ["1,5", "2", "3", "4"]})


def assert_feature(source, expected):
    feature = simsched.load_demonstrations(source).features["x"].tolist()
    assert feature == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("kind", COLUMNS)
def test_each_dtype_gives_its_values(kind):
    column, expected = COLUMNS[kind]
    assert_feature(frame_with(column), expected)


@pytest.mark.parametrize("kind", ["timedelta", "zoned", "period", "interval", "decimal", "nullable boolean"])
def test_parquet_gives_the_same(tmp_path, kind):
    column, expected = COLUMNS[kind]
    frame_with(column).to_parquet(tmp_path / "d.parquet")
    assert_feature(tmp_path / "d.parquet", expected)


def test_a_timedelta_is_learned_from_and_survives_csv(tmp_path):
    waits = pandas.to_timedelta(np.random.default_rng(0).integers(1, 10**6, 120), unit="s")
    frame = pandas.DataFrame({"decision": np.arange(120) // 3, "wait": waits})
    frame["chosen"] = frame.wait == frame.groupby("decision").wait.transform("max")
    model = simsched.train(frame.set_index("decision"), "rules")
    frame.to_csv(tmp_path / "d.csv", index=False)
    assert simsched.evaluate(model, tmp_path / "d.csv").top1 == 1
