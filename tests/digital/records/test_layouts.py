"""The same three rows, as different programs and people save them."""

import pytest
from numpy.testing import assert_array_equal

from digital import DataError

U, Y = [1.5, -2, 3.25], [10, 20.5, 30]
ROWS = "1.5,10\n-2,20.5\n3.25,30\n"
CLEAN = "u,y\n" + ROWS
SPACED = ROWS.replace(",", " ")

NAMED = {
    "clean": CLEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN[:-1],
    "tabs": CLEAN.replace(",", "\t"),
    "tabs that align": "u\t\ty\n1.5\t10\n-2\t\t20.5\n3.25\t30\n",
    "spaces": CLEAN.replace(",", "   "),
    "spaces and tabs": "u y\n1.5\t10\n-2 20.5\n3.25 \t 30\n",
    "comma and tab": CLEAN.replace(",", ",\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", " ").replace(".", ","),
    "decimal commas in quotes": 'u,y\n"1,5",10\n-2,"20,5"\n"3,25",30\n',
    "markdown": "```\n| u | y |\n|---|--:|\n| 1.5 | 10 |\n| -2 | 20.5 |\n| 3.25 | 30 |\n```\n",
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "quotes": '"u", "y"\n"1.5", "10"\n"-2", "20.5"\n"3.25", "30"\n',
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators below the header only": "u,y\n" + ROWS.replace("\n", ",\n"),
    "blank lines": "\n\nu,y\n\n1.5,10\n  \n-2,20.5\n3.25,30\n\n,\n,\n",
    "comments": "# run 3, 10 Hz\nu,y\n1.5,10 # start\n% 7 samples\n-2,20.5\n// x\n3.25,30\n",
    "header in a comment": "# rig 2\n# u y\n# V K\n" + SPACED,
    "title": 'Dryer; run 3, "hot\n\n' + CLEAN,
    "settings": "Operator,Ada\nRate,100\nDate,2024-01-31\nGain,2\nRange,5\nRig,dryer\n" + CLEAN,
    "date above": "2024-01-31,10:00\n" + CLEAN,
    "units": "u,y\nV,°C\n" + ROWS,
    "units in brackets": "u y\n[1] [1/s]\n---- ----\n" + SPACED,
    "units that are dashes": "u,y\n-,-\n" + ROWS,
    "the unit 1": "u,y\n1,K\n" + ROWS,
    "names with commas over spaces": "u,y\n" + SPACED,
    "two byte-order marks": "\ufeff\ufeff" + CLEAN,
    "group names": "Inputs,Outputs\n" + CLEAN,
    "notes": 'u,y,note\n1.5,10,"two\nlines, one cell"\n-2,20.5\n3.25,30,a;b\n',
    "note without a heading": "u,y\n1.5,10\n-2,20.5,valve open\n3.25,30\n",
    "note after spaces": "u y note\n1.5 10\n-2 20.5 valve 2 open\n3.25 30\n",
    "partly filled": "u,extra,y\n1.5,,10\n-2,ERR,20.5\n3.25,7,30\n",
    "labels first": "id,u,y\nrun 1,1.5,10\nrun 2,-2,20.5\nrun 3,3.25,30\n",
    "row numbers of R": '"u" "y"\n"1" 1.5 10\n"2" -2 20.5\n"3" 3.25 30\n',
    "row numbers of pandas": ",u,y\n0,1.5,10\n1,-2,20.5\n2,3.25,30\n",
    "a column named #": "#,u,y\n1,1.5,10\n2,-2,20.5\n3,3.25,30\n",
    "zeros at the end": CLEAN + "\0" * 512,
}


@pytest.mark.parametrize("text", NAMED.values(), ids=NAMED)
def test_an_ordinary_file_reads_like_a_clean_one(read, text):
    record = read(text)
    assert (record.name("U"), record.name(" y ")) == ("u", "y")
    assert_array_equal(record.numbers("u"), U)
    assert_array_equal(record.numbers("y"), Y)
    assert record.warnings == []


@pytest.mark.parametrize(
    "text",
    [
        ROWS,
        SPACED,
        "Dryer\n" + ROWS,
        "The dryer rig\n" + SPACED,
        "Dryer rig\t\n" + ROWS.replace(",", "\t"),
    ],
)
def test_without_a_header_the_first_row_is_data(read, text):
    record = read(text)
    assert record.names == ("1", "2")
    assert_array_equal(record.numbers(1), U)
    assert_array_equal(record.numbers("2"), Y)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (CLEAN + "Total,60.5\n", "Line 5 starts with 'Total'"),
        ("id,u,y\na,1.5,10\nb,-2,20.5\nc,3.25,30\nMean,1,20\n", "Line 5 starts with 'Mean'"),
        (CLEAN + "\nExported 2024-01-31\nEnd\n", "Line 6 (and 1 more)"),
        (CLEAN + "4.", "ends in the middle of line 5"),
        ("u,y\n1.5,10\n,\n-2,20.5\n3.25,30\n", "Line 3 has only empty cells"),
        ("u,y\n1.5,10\n#7,7\n-2,20.5\n3.25,30\n", "Line 3 looks like a sample"),
        ("Rate,100\n" + ROWS, "Line 1 has both words and numbers"),
        ("0,BLQ,BLQ\n1,1.5,10\n2,-2,20.5\n3,3.25,30\n", "Line 1 has both words and numbers"),
        ("<0.1,<0.2\n" + ROWS, "Line 1 has both words and numbers"),
        ("u,y\nERR,ERR\n" + ROWS, "Line 2 has 'ERR' in every column"),
        ("a\n1\n2\n" + CLEAN, "Line 2 (and 1 more) looks like a sample, but is above"),
    ],
)
def test_what_is_left_out_is_named(read, text, warning):
    record = read(text)
    assert_array_equal(record.numbers(len(record.names)), Y)
    assert [warning in each for each in record.warnings] == [True]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("u,y\n1,5,2,5\n3,5,4,5\n", "line 2 has 4 cells, but the header on line 1 has 2"),
        ("u,y\n1,2\n1,200.5,3\n4,5\n", "line 3 has 3 cells"),
        ("u,y,\n1,2,\n1,200.5,3,\n4,5,\n", "line 3 has 4 cells"),
        ("u,y,note\n1,2,a\n1,200.5,3,b\n4,5,c\n", "line 3 has 4 cells"),
        ("1.5,2\n1,2,3\n4,5\n", "line 2 has 3 cells, but most rows have 2"),
        ("t u y\n0 1 2\n1 3\n2 4 5\n", "line 3 has only 2 of 3 cells"),
        ('u,y,note\n1,2,"a\n3,4,b\n5,6,"\n7,8,c\n', "line 2 opens a quote"),
        ('u,y,note\n1,2,a\n3,4,"b\n', "line 3 opens a quote"),
        (CLEAN + CLEAN, "line 5 .* the header comes again"),
        ("u,y\n1,2\nERR,ERR\n3,4\n", "line 3 .*'ERR' is not a number"),
        ("u,y\n1.5 V,2 K\n3,4\n5,6\n", "line 2 .*'1.5 V' is not a number"),
        ("u\nabout 1.5\n3\n5\n", "line 2 .*'about 1.5' is not a number"),
        ("1.5x,2\n3,4\n5,6\n", "line 1 .*'1.5x' is not a number"),
        ("u,y\n1,2\n3,4\n5x,6\n", "line 4 .*'5x' is not a number"),
        ("u,y\n1,2\n#DIV/0!,4\n5,6\n", "line 3 .*spreadsheet's error"),
        ("u,y\n1,2\n####,4\n5,6\n", "line 3 .*spreadsheet's error"),
        ("u,y\n", "no rows of numbers"),
        ("# nothing\n\n", "empty"),
        ("", "empty"),
    ],
)
def test_a_broken_file_gets_the_line_and_the_cause(read, text, message):
    with pytest.raises(DataError, match=message):
        read(text).numbers(1)


def test_a_short_row_is_pointed_out(read):
    record = read("t,u,y\n0,1,2\n1,3\n2,4,5\n")
    assert_array_equal(record.numbers("y", missing=True), [2, float("nan"), 5])
    assert "Line 3 has only 2 of 3 cells" in record.warnings[0]


def test_a_file_cut_inside_its_last_number(read):
    record = read("1.0 4.7660e+01\n" * 30 + "1.0 4.76")
    assert "'4.76' on line 31" in record.warnings[0]


@pytest.mark.parametrize("gap", ["", '""', " ", "NA", "#N/A", "#N/D"])
def test_a_gap_in_a_single_column_keeps_its_place(read, gap):
    record = read(f"y\n1.5\n{gap}\n3\n4\n\n\n")
    assert_array_equal(record.numbers("y", missing=True), [1.5, float("nan"), 3, 4])
    assert bool(record.warnings) == ("N" not in gap)


def test_a_double_spaced_column_has_no_gaps(read):
    record = read("1\n\n2\n\n3\n\n")
    assert_array_equal(record.numbers(1), [1, 2, 3])
    assert "Every other line" in record.warnings[0]


def test_one_column_with_decimal_commas_or_two_of_whole_numbers(read):
    assert_array_equal(read("y\n1,5\n7\n2,25\n").numbers("y"), [1.5, 7, 2.25])
    assert_array_equal(read("1,5\n2,05\n").numbers(1), [1.5, 2.05])
    assert_array_equal(read("u,y\n1,5\n2,25\n").numbers("y"), [5, 25])
    assert "two whole numbers" in read("1,5\n4,25\n").warnings[0]


def test_lines_count_everything_in_the_file(read):
    record = read('# c\ntitle\nu,y,note\n\n1,2,"a\nb"\n3,4,\n')
    assert record.lines.tolist() == [5, 7]
    assert record.texts("note") == ["a b", ""]


def test_names(read):
    record = read("T,t,y,y,Flow (l/s),\n1,2,3,4,5,6\n")
    assert record.names == ("T", "t", "3", "4", "Flow (l/s)", "6")
    assert [record.name(name) for name in record.names] == list(record.names)
    assert record.name("flow") == record.name(5) == "Flow (l/s)"
    with pytest.raises(DataError, match="columns 3 and 4 are each named 'y'"):
        record.numbers("y")
    with pytest.raises(DataError, match=r"no column 'flow \(l/m\)'. Did you mean 'Flow"):
        record.numbers("flow (l/m)")
    for column in (0, 7, -1, "", "9" * 5000):
        with pytest.raises(DataError, match="no column"):
            record.numbers(column)


def test_names_that_are_numbers(read):
    record = read(",0,1\n0,1.5,2.5\n1,3.5,4.5\n")
    assert record.names == ("column 1", "0", "1")
    assert record.numbers(1).tolist() == [0, 1]
    assert record.numbers("1").tolist() == [2.5, 4.5]
    assert "name of column 3" in record.warnings[0]


def test_names_with_units_between_spaces(read):
    assert read("Time (s)  Level [m]\n0 1\n1 2\n").names == ("Time (s)", "Level [m]")


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("Flow rate   Tank level\n1 2\n3 4\n", ("Flow rate", "Tank level")),
        ("# Flow rate   Tank level\n1 2\n3 4\n", ("Flow rate", "Tank level")),
        ("when y\n2024-01-31 10:00 1\n2024-01-31 11:00 2\n", ("when", "2", "y")),
        ("true,measured\n1,2\n3,4\n", ("true", "measured")),
        ("Na\n1\n2\n", ("Na",)),
    ],
)
def test_names_that_look_like_something_else(read, text, names):
    record = read(text)
    assert (record.names, len(record)) == (names, 2)


@pytest.mark.parametrize("cell", ["OVL", "(8.2)", "25%"])
def test_a_faulty_first_sample_is_not_a_row_of_units(read, cell):
    with pytest.raises(DataError, match=r"line 2 .* is not a number"):
        read(f"n,u,y\n1,{cell},{cell}\n2,2,3\n3,3,4\n").numbers("y")


@pytest.mark.parametrize("cell", ["#DIV/0!", "#¡VALOR!", "#ДЕЛ/0!", "#NAME?", "####", "Err:502"])
@pytest.mark.parametrize("text", ["u,y\n{}\n" + ROWS, "u,y\nV,K\n{}\n" + ROWS, "{}\n" + ROWS])
def test_a_first_row_of_spreadsheet_errors_is_a_sample(read, text, cell):
    assert read(text.format(f"{cell},7")).numbers(2).tolist() == [7, *Y]
    with pytest.raises(DataError, match=r"row 1 of the data.*spreadsheet's error"):
        read(text.format(f"{cell},{cell}")).numbers(2)


def test_a_faulty_sample_does_not_displace_the_header(read):
    record = read("t,u,y\n0,1,\n1,low,high\n2,3,4\n3,4,5\n4,5,6\n")
    assert (record.names, len(record)) == (("t", "u", "y"), 5)


def test_tabs_keep_the_places_of_outputs_that_are_measured_in_turn(read):
    record = read("0\t1\t\n1\t\t2\n2\t3\t\n3\t\t5\n")
    assert_array_equal(record.numbers(3, missing=True), [float("nan"), 2, float("nan"), 5])


def test_either_row_of_a_double_header_names_a_column(read):
    assert_array_equal(read("u,y\nfurlongs,bushels\n" + ROWS).numbers("y"), Y)
