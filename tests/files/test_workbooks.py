import io
import math
import zipfile
from datetime import time, timedelta

import openpyxl
import pytest

import dsnsim


def workbook(rows, merge=(), formats=None, saved=None):
    """`saved` rewrites the sheet's XML, as openpyxl cannot store a formula's value."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for span in merge:
        book.active.merge_cells(span)
    for cell, pattern in (formats or {}).items():
        book.active[cell].number_format = pattern
    book.save(written := io.BytesIO())
    with zipfile.ZipFile(written) as source, zipfile.ZipFile(edited := io.BytesIO(), "w") as copy:
        for part in source.namelist():
            content = source.read(part).replace(b"<v></v>", b"<v/>").replace(b"<v />", b"<v/>")
            copy.writestr(part, content.replace(*saved) if saved else content)
    return edited.getvalue()


def test_a_merged_value_holds_for_all_its_cells(site_of):
    log = workbook([["sensor", "start", "end"], ["a", 10, 50], [None, 20], ["a", 60]], merge=["A2:A3", "C2:C3"])
    assert site_of(log=log).failure_data[0].end_s.tolist() == [50, 50, math.inf]
    rows = [["Survey"], ["id", "x", "y", "range"], ["a", 7, None, 30], ["b", 1, 2]]
    sensors = site_of(workbook(rows, merge=["A1:D1", "B3:C3", "D3:D4"])).sensors
    assert sensors.xy.tolist() == [[7, 7], [1, 2]] and sensors.range_m.tolist() == [30, 30]


FORMULA_LOG = [["sensor", "start", "end"], ["a", 10, "=B2+5"]]


@pytest.mark.parametrize(
    ("files", "column"),
    [
        ({"log": workbook(FORMULA_LOG)}, "end"),
        ({"log": workbook(FORMULA_LOG, saved=(b"<v/>", b"<v>0</v>"))}, "end"),
        ({"sensors": workbook([["x", "y", "battery"], [0, 0, "=2*3"]])}, "battery"),
        ({"sensors": workbook([["x", "y"], [0, 0], ["=A2+1", "=B2"]])}, "x"),
        ({"sensors": workbook([["x", "y", '="range"'], [0, 0, 3]])}, "a header"),
    ],
)
def test_a_formula_with_no_saved_value_is_refused(site_of, files, column):
    with pytest.raises(dsnsim.InputError, match=f"{column} is a formula with no saved value"):
        site_of(**files)


def test_other_formulas_do_no_harm(site_of):
    assert site_of(log=workbook(FORMULA_LOG, saved=(b"<v/>", b"<v>15</v>"))).failure_data[0].end_s == [15]
    empty_text = workbook(FORMULA_LOG, saved=(b'r="C2"', b'r="C2" t="str"'))
    assert site_of(log=empty_text).failure_data[0].end_s == [math.inf]
    assert len(site_of(workbook([["x", "y", "sum"], [0, 0, "=A2+B2"], [None, None, "=A3+B3"]])).sensors) == 1


@pytest.mark.parametrize(
    ("cell", "pattern", "seconds"),
    [(time(1, 30, 0, 500_000), None, 5400.5), (timedelta(hours=30), None, 108_000), (1.25, "h:mm", 108_000)],
)
def test_time_and_duration_cells(site_of, cell, pattern, seconds):
    log = workbook([["sensor", "start", "duration (h)"], ["a", time(0, 1), cell]], formats=pattern and {"C2": pattern})
    outages = site_of(log=log).failure_data[0]
    assert (outages.start_s[0], outages.end_s[0]) == (60, 60 + seconds)


def test_a_percent_cell_is_not_divided_twice(site_of):
    rows = [["x", "y", "charge (%)"], [0, 0, 0.64], [1, 0, 32], [2, 0, 16]]
    sensors = site_of(workbook(rows, formats={"C2": "0%", "C4": '0"%"'})).sensors
    assert sensors.charge == pytest.approx([0.64, 0.32, 0.16])
