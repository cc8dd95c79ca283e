"""One record, as oscilloscopes, LabVIEW, serial monitors and spreadsheets save it."""

import zipfile
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from digital import DataError, read_record
from digital.records.sampling import find_sampling

RANDOM = np.random.default_rng(0)
U, Y = RANDOM.choice([-1.0, 1.0], 60), RANDOM.normal(size=60).round(3)
STEP = 0.002


def lines(form, rows=range(60), step=STEP):
    """Write a line for each row, from its number k, its time t, its clock c, and u and y."""
    clocks = (datetime(2024, 1, 31, 12) + timedelta(seconds=step * k) for k in rows)
    return "".join(
        form.format(k=k, t=step * k, c=f"{clock:%X.%f}"[:12], u=U[k], y=Y[k]) + "\n"
        for k, clock in zip(rows, clocks, strict=True)
    )


def check(record, u, y, period=STEP, warning=None):
    assert_array_equal(record.numbers(u), U)
    assert_array_equal(record.numbers(y), Y)
    sampling = find_sampling(record, None, [record.name(u), record.name(y)])
    assert (sampling.period, sampling.starts) == (pytest.approx(period), (0,))
    assert len(record.warnings) == bool(warning), record.warnings
    assert not warning or warning in record.warnings[0]


TIMED, COUNTED = lines("{t:.6e},{u},{y}"), lines("{k},{u:e},{y:e},")
INFINIIUM = (
    ",Channel 1,Channel 2\nRevision:,0,0\nType:,interpolation,raw\nPoints:,60,60\n"
    "XInc:,2.0E-03,2.0E-03\nXOrg:,0,0\nXUnits:,second,second\nYUnits:,Volt,Volt\n"
    "Date:,31 JAN 2024,31 JAN 2024\nMin Bandwidth:,0,0\n"
)
SCOPES = {
    "channels": ("x-axis,1,2\nsecond,Volt,Volt\n" + TIMED, "1", "2"),
    "other channels": ("x-axis,2,4\nsecond,Ampere,Volt\n" + TIMED, "2", "4"),
    "channels and a function": ("x-axis,3,MATH\nsecond,Volt,Volt\n" + TIMED, "3", "math"),
    "channels without units": ("x-axis,1,2\n" + TIMED, "1", "2"),
    "channels below a title": ("DSO,MY123\nx-axis,1,2\ns,V,A\n" + TIMED, "1", "2"),
    "one unit row, no axis name": (",CH2,CH4\nSecond,Volt,Volt\n" + TIMED, "CH2", "CH4"),
    "settings below the names": (INFINIIUM + TIMED, "Channel 1", "Channel 2"),
    "settings in a margin": (INFINIIUM + lines(",{u},{y}"), "Channel 1", "Channel 2"),
    "increment": (
        "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-1e-1,2.0e-03\n" + COUNTED,
        *("CH1", "CH2"),
    ),
    "increment without a counter": (
        "CH1,CH2,Start,Increment\nVolt,Volt,0,2e-3\n" + lines("{u},{y}"),
        *("CH1", "CH2"),
    ),
    "increment in the header": (
        "CH1V,CH2V,t0 = -0.1s, tInc = 0.002,\n" + lines("{u},{y},,"),
        *("CH1V", "CH2V"),
    ),
    "an axis for each channel": (
        "X(CH1),CH1,X(CH2),CH2\nSecond,Volt,Second,Volt\n" + lines("{t},{u},{t},{y}"),
        *("CH1", "CH2"),
    ),
    "settings around the names": (
        '"Points =",60,\n"Channel Data","CH 1","CH 2"\n"Scale = ",1,0.5\n"Coupling = ","AC","DC"\n'
        '"Offset = ",0,0\n"Time (s)","Voltage (V)","Voltage (V)"\n' + TIMED,
        *("CH 1", "CH 2"),
    ),
    "wide settings above": (
        "Model,DSO,Serial,A1,Firmware,v2\nPoints,60\nTIME,CH1,CH2\n" + TIMED,
        *("CH1", "CH2"),
    ),
    "settings to the left": (
        lines("Record Length,60,,{t},{u},{y}", range(2)) + lines(",,,{t},{u},{y}", range(2, 60)),
        *(5, 6),
    ),
    "a rate above a counter": ("Sample Rate,0.5 kSa/s\nindex,a,b,\n" + COUNTED, "a", "b"),
    "an axis of another name": ("Achse,1,2\nsecond,Volt,Volt\n" + TIMED, "1", "2"),
    "settings below their names": (
        "channel names:\nu,y\nstart times:\n10:00:00,10:00:00\ndt:\n0.002\ndata:\n"
        + lines("{u},{y}"),
        *("u", "y"),
    ),
    "more settings than samples": ("Gain = 2\nOffset = 0\n" * 40 + "t,u,y\n" + TIMED, "u", "y"),
    "a period in a comment": ("# Ts = 2 ms\n" + lines("{u} {y}"), 1, 2),
}


@pytest.mark.parametrize("case", SCOPES.values(), ids=SCOPES)
@pytest.mark.parametrize("european", [False, True])
def test_oscilloscopes(read, case, european):
    text, u, y = case
    check(read(text.replace(",", ";").replace(".", ",") if european else text), u, y)


def test_an_axis_that_counts_comes_back_in_seconds(read):
    record = read("X,CH1,Start,Increment,\nSequence,Volt,-1e-1,2e-3,\n" + lines("{k},{u},")[7:])
    assert record.names == ("X", "CH1")
    assert_allclose(record.times("X"), -0.1 + STEP * record.numbers("X"))


def test_times_beyond_the_trace_are_left_out_aloud(read):
    record = read("x-axis,1,2\nsecond,Volt,Volt\n-4e-3,,\n-2e-3,,\n" + TIMED + "0.12,,\n")
    check(record, "1", "2", warning="Line 3 (and 2 more) has a time and no values")


@pytest.mark.parametrize("setting", ["Ts = 25 °C", "dT,5", "Increment,5 V", "Sample time,10:30"])
def test_other_settings_are_no_period(read, setting):
    assert find_sampling(read(f"{setting}\nu,y\n" + lines("{u},{y}")), None, []).period is None


def labview(axes, rows, origin=0.0):
    """Return one segment, with no axis, one, or one for each channel."""
    gap = "\t\t" if axes == "Multi" else "\t"
    settings = {"Samples": len(rows), "Date": "2024/01/31", "Time": "10:00:00.5"}
    settings |= {"Y_Unit_Label": "Volts", "X_Dimension": "Time", "X0": f"{origin:.16E}"}
    settings |= {"Delta_X": f"{STEP:f}"}
    second = "X_Value\t" if axes == "Multi" else ""
    form = {"No": "\t{u:f}\t{y:f}", "One": "{t:f}\t{u:f}\t{y:f}"}.get(axes, "{t}\t{u}\t{t}\t{y}")
    return (
        "\t\nChannels\t2\t\t\n"
        + "".join(f"{name}\t{value}{gap}{value}\t\n" for name, value in settings.items())
        + f"***End_of_Header***\t\t\t\nX_Value\tDrive\t{second}Speed\tComment\n"
        + lines(form, rows)
    )


LABVIEW = "LabVIEW Measurement\t\nWriter_Version\t2\nDate\t2024/01/31\n***End_of_Header***\t\n"


@pytest.mark.parametrize("axes", ["No", "One", "Multi"])
@pytest.mark.parametrize("segment", [60, 20, 1])
@pytest.mark.parametrize("marks", ["\t.", "\t,", ",."])
def test_labview(read, axes, segment, marks):
    parts = (labview(axes, range(k, k + segment), k * STEP) for k in range(0, 60, segment))
    text = LABVIEW + "".join(parts)
    check(read(text.replace(".", marks[1]).replace("\t", marks[0])), "Drive", "Speed")


@pytest.mark.parametrize(
    "text", [LABVIEW + labview("No", range(60)) * 2, ("Rig 2\nt,Drive,Speed\ns,V,V\n" + TIMED) * 2]
)
def test_a_second_header_over_times_that_start_again_is_a_second_run(read, text):
    record = read(text)
    assert_array_equal(record.numbers("Speed"), [*Y, *Y])
    assert (find_sampling(record, None, []).starts, record.warnings) == ((0, 60), [])


def test_a_remark_in_the_margin_of_the_first_sample(read):
    record = read("event,u,y\nstart" + lines(",{u},{y}"))
    assert_array_equal(record.numbers("y"), Y)


@pytest.mark.parametrize("stamp", ["{c} -> ", "{c} > ", "[{c}] ", "[2024-01-31 {c}] ", ""])
@pytest.mark.parametrize(
    ("form", "u", "y"),
    [
        ("u:{u},y:{y}", "u", "y"),
        ("u={u} y={y}", "u", "y"),
        ("A0: {u}\tA1: {y}\t", "A0", "A1"),
        ("Heater power: {u} % Temp (C): {y}", "Heater power", "temp"),
        ("Set = {u}V | Motor speed = {y} rpm", "set", "motor speed"),
        (">u:{u}\n{stamp}>y:{y}", "u", "y"),
        ("{k},u:{u},y:{y}", "u", "y"),
        ("Input: {u} - Output: {y}\n{stamp}-----", "input", "output"),
        ("mode:AUTO,u:,{u},y:,{y}\n{stamp}", "u", "y"),
    ],
)
def test_a_monitor_with_labels(read, stamp, form, u, y):
    text = "Starting...\nrst:0x1 (POWERON)\n" + lines(stamp + form.replace("{stamp}", stamp))
    check(read(text), u, y, STEP if stamp else None)


@pytest.mark.parametrize("separator", [",", ", ", "\t", " ", ";"])
@pytest.mark.parametrize("header", [False, True])
def test_a_monitor_with_bare_values(read, separator, header):
    top = f"11:59:58.000 -> Sensor found at 0x76!\n11:59:59.000 -> u{separator}y\n" * header
    record = read(top + lines("{c} -> {u}" + separator + "{y}"))
    assert not header or record.names[-2:] == ("u", "y")
    check(record, *record.names[-2:])


@pytest.mark.parametrize("form", ["{c} -> u:{u},y:{y}", "{c} -> {u},{y}"])
def test_a_monitor_names_what_is_no_whole_sample(read, form):
    cut = lines(form, range(1)).partition(",")[0].replace("12:00:00", "11:59:59") + "\n"
    check(read(cut + lines(form) + cut), 2, 3, warning="Line 1 (and 1 more) has only part")
    text = lines(form, range(30)) + "12:00:00.059 -> Step applied!\n" + lines(form, range(30, 60))
    check(read(text), 2, 3, warning="Line 31 is no sample")
    record = read(lines(form, range(30)) + cut + lines(form, range(31, 60)))
    assert_array_equal(record.numbers(3, missing=True), np.where(np.arange(60) == 30, np.nan, Y))


def test_a_monitor_stamps_its_lines_late_and_the_board_knows_better(read):
    late = 0.1 * np.arange(60) + RANDOM.uniform(0, 0.047, 60)
    text = "".join(
        f"12:00:{t:06.3f} -> ms:{100 * k},u:{U[k]},y:{Y[k]}\n" for k, t in enumerate(late)
    )
    check(read(text), "u", "y", period=100)
    record = read(text)
    assert find_sampling(record, "time", []).period == pytest.approx(0.1, rel=0.01)
    assert not record.warnings


def sheet(path, times, code, y=Y):
    book = openpyxl.Workbook()
    book.active.append(["time", "u", "y"])
    for row in zip(times, U, y, strict=True):
        book.active.append(row)
        book.active.cell(book.active.max_row, 1).number_format = code
    book.save(path)
    return path


@pytest.mark.parametrize("period", [0.0004, 1.5, 3600])
@pytest.mark.parametrize(
    ("code", "first"),
    [("h:mm", 0), ("mm:ss.000", 0), ("[h]:mm:ss", 0), ("h:mm:ss", 45000.5), ("d/m/yy h:mm", 45000)],
)
def test_a_workbook_keeps_its_times_whatever_it_shows(tmp_path, period, code, first):
    path = sheet(tmp_path / "a.xlsx", first + np.arange(60) * period / 86400, code)
    record = read_record(path)
    assert find_sampling(record, None, []).period == pytest.approx(period, rel=1e-4)
    assert not record.warnings
    if first:
        assert str(record.times(1)[0]).startswith("2023-03-15T")


@pytest.mark.parametrize("last", [b"0", b"1"])
def test_formulas_that_are_all_zero_were_never_computed(tmp_path, last):
    plain = sheet(tmp_path / "a.xlsx", range(60), "General", ["=B2*0"] * 60)
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as target:
        for name in source.namelist():
            xml = source.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            xml = xml.replace(b"<v></v>", b"<v>0</v>", 59).replace(b"<v></v>", b"<v>%s</v>" % last)
            target.writestr(name, xml)
    record = read_record(tmp_path / "b.xlsx")
    assert record.numbers("time")[0] == 0
    if last == b"1":
        assert record.numbers("y").sum() == 1
    else:
        with pytest.raises(DataError, match="formulas were never computed"):
            record.numbers("y")
