"""Tables that cannot be used are refused with the file, the row and the column."""

import gzip

import numpy as np
import pandas as pd
import pytest

from sbml_boundary.errors import InputError
from sbml_boundary.measurements import limits
from sbml_boundary.measurements.loading import read_trajectories

GOOD = "time,A,B\n0,1,2\n1,2,3\n"
LONG_RUN = "".join(f"{k},1\n" for k in range(500))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Title\n\ntime,A,B\n0,1,2\n\n1,high,3\n", "row 6, column 2 ('A'): 'high' is not a number"),
        ("time,A,B\n0,1 nM,1\n1,2 nM,1\n", "row 2, column 2 ('A'): '1 nM' is not a number"),
        (GOOD + "late,1.5,2.5\n", "row 4, column 1 ('time'): 'late' is not a number"),
        ("time,A,B\n0,1,2\n1,2,-inf\n", "row 3, column 3 ('B'): the value is infinite"),
        ("time,A\n0,1\n1,1e999\n", "row 3, column 2 ('A'): the value is infinite"),
        ("when,A\n0,1\n1,2\n", "row 1: no time column among 'when', 'A'"),
        ("0,1\n1,2\n", "no time column"),
        ("time,A,A\n0,1,2\n1,2,3\n", "row 1, column 3 ('A'): a duplicate of column 2"),
        ("time,A,[A]\n0,1,2\n1,2,3\n", "column 3 ('[A]'): a duplicate of column 2"),
        ("time,A\n0,1,5\n1,2,5\n", "row 2, column 3: a value in a column without a header"),
        ("time,A\n1,0,5\n2,0,7\n3,1,5\n", "row 2, column 3: a value in a column without a header"),
        ("run,time,A\na,0,1,5\nb,1,2,5\n", "row 2, column 4: a value in a column without a header"),
        ("species,basal,1,2,3\nA,0.5,1,2,3\nB,0.7,2,3,4\n", "row 1, column 2: 'basal' stands above readings"),
        ("e1,0,1.5,2.5\ne1,1,2,3\ne1,2,3,4\n", "no time column"),
        ("time,A\n" + LONG_RUN + "500,1,7\n", "row 502, column 3: a value in a column without"),
        ("time\tA\n0\t1,234\n1\t2,345\n", "'1,234' could be 1.234 or 1234"),
        ("time;A\n0;987\n1;1.234\n", "row 3, column 2 ('A'): '1.234' could be 1.234 or 1234"),
        ("time A B\n0 1 2\n1 3\n", "row 3, column 3 ('B'): the row is short of cells"),
        ('time,A\n0,1\n1,"2\n2,3\n', "row 3: a quotation mark is never closed"),
        ("time,A\n2024-01-05,1\n2024-01-06,2\n", "is a date"),
        ("time,A\n0:30,1\n1:30,2\n", "could be hours or minutes"),
        ("time,A\n1,1\n0,2\n2,3\n2,4\n0,5\n1,6\n", "row 3, column 1 ('time'): time goes back"),
        ("experiment,time,A\na,0,1\na,1,1\n,2,1\nb,0,1\nb,1,1\n", "row 4, column 1 ('experiment'): the cell is empty"),
        ("time,A,input:u\n0,1,\n1,2,3\n", "the input u has no value at the start"),
        ("experiment,time,A,input:u\na,0,1,1\na,0,1,2\na,1,1,1\n", "the input u has two values at time 0"),
        ("time,species,value,unit\n0,A,1,nM\n1,A,2,ng/ml\n", "A is in ng/ml here and nM elsewhere"),
        ("time,who\n0,me\n1,you\n", "holds readings of a species"),
        ("time,A\n", "has headers but no data"),
        ("time\n0\n1\n", "single column"),
        ("", "is empty"),
        ("<!DOCTYPE html><html>", "holds XML, HTML or JSON"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "not a readable workbook"),
        (b"PK\x03\x04broken", "not a readable workbook"),
        (gzip.compress(GOOD.encode()), "compressed"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a text table"),
    ],
    ids=lambda value: repr(value[:30]) if isinstance(value, str) else None,
)
def test_refusal_names_the_file_and_the_cause(tmp_path, content, message):
    path = tmp_path / "runs.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    with pytest.raises(InputError) as refusal:
        read_trajectories(path)
    assert str(refusal.value).startswith(f"'{path}'") and message in str(refusal.value)


def test_workbook_refusal_names_the_sheet(tmp_path):
    pd.DataFrame({"time": [0, 1], "A": [1, "oops"]}).to_excel(tmp_path / "b.xlsx", sheet_name="Day 1", startrow=2)
    with pytest.raises(InputError, match=r"b.xlsx', sheet 'Day 1', row 5, column 3 \('A'\): 'oops'"):
        read_trajectories(tmp_path / "b.xlsx")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"observed": ["Grb2"]}, "no data for 'Grb2', which --observed names. Did you mean Grb"),
        ({"inputs": "dose"}, "no data for 'dose', which --inputs names"),
        ({"columns": "Rp1=RP"}, "no data for 'Rp1', which --columns names"),
        ({"columns": "RP"}, "takes HEADER=MEANING"),
        ({"columns": "RP=Grb"}, "a duplicate of column 2"),
        ({"names": {"X": "X"}}, "is a species of the model, which has X"),
        ({"names": {"Grb": "Grb"}, "columns": "RP=Gr"}, "the model has no such species. Did you mean Grb"),
        ({"names": {"s1": "RP", "s2": "RP"}}, "'RP' could be any of s1, s2"),
    ],
)
def test_choices_that_match_nothing(options, message):
    with pytest.raises(InputError, match=message):
        read_trajectories(pd.DataFrame({"time": [0, 1], "RP": [1, 2], "Grb": [3, 4]}), **options)


def test_sources_that_are_no_table(tmp_path):
    (path := tmp_path / "a.csv").write_text(GOOD)
    for source, message in [
        (tmp_path / "absent.csv", "No such file"),
        (tmp_path, "is a folder"),
        ([path, path], "given twice"),
        ([], "is empty"),
        (3, "cannot be read as a table"),
        (np.arange(5.0), "array of 1 columns"),
        (pd.DataFrame({"time": [0], "A": [1]}), "more than one time"),
    ]:
        with pytest.raises(InputError, match=message):
            read_trajectories(source)


def test_too_many_species_unless_some_are_picked():
    frame = pd.DataFrame(np.ones((2, limits.MAX_SPECIES + 1))).add_prefix("S").assign(time=[0, 1])
    for form in (frame, frame.melt("time")):
        with pytest.raises(InputError, match="201 species, and the limit is 200"):
            read_trajectories(form)
        assert read_trajectories(form, observed="S1,S2").species == ("S1", "S2")


def test_too_many_rows_are_refused_unparsed(tmp_path):
    (path := tmp_path / "huge.csv").write_bytes(b"time,A\n" + b"x\n" * (limits.MAX_ROWS + 1))
    with pytest.raises(InputError, match="more than 20,000,000 rows"):
        read_trajectories(path)
