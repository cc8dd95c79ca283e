import re
import xml.etree.ElementTree as ET

import matplotlib as mpl

from experiments.output import staged_folder
from experiments.report import Page
from hybrid.drawing import new_figure

NAME = '<script>alert("x")</script>'


def page_with_everything(text):
    page = Page(text, text)
    for add in (page.heading, page.subheading, page.paragraph, page.code):
        add(text)
    page.facts({text: text})
    page.warnings([text])
    page.table([text, "value"], [(text, 1.23456789)], text)
    figure, (axes,) = new_figure()
    axes.plot([0, 1], [0, 1], "o")
    axes.set_xlabel(text)
    page.figure(figure, text)
    page.figure(figure)
    return page.html()


def test_text_stays_text_and_the_page_needs_nothing_else():
    html = page_with_everything(NAME)
    assert "<script" not in html
    assert html.count("&lt;script&gt;") == 16
    assert '<td class="number">1.2346</td>' in html

    ids = re.findall(r' id="([^"]+)"', html)
    assert len(ids) == len(set(ids))
    references = re.findall(r'(?:href="|src="|url\()([^")]+)', html)
    assert {each for each in references if each[1:] not in ids} == {"data:,"}


def test_the_same_blocks_give_the_same_bytes():
    assert page_with_everything("a") == page_with_everything("a")


def test_no_warnings_make_no_box():
    page = Page("title")
    page.warnings([])
    assert "<aside" not in page.html()


def test_each_picture_is_a_linked_file_and_goes_with_its_report(tmp_path):
    def write(*headings):
        page = Page("Title")
        for heading in headings:
            page.heading(heading)
            page.svg(f'<svg id="a">{len(heading)}</svg>')
        with staged_folder(tmp_path) as stage:
            page.write(stage / "report.html")
        assert "figures/" not in page.html()
        return sorted(path.stem for path in (tmp_path / "figures").iterdir())

    assert write("Åström's fit", "../Timing", "Timing", "水", "NUL") == [
        *("astroms-fit", "figure", "figure-2", "timing", "timing-2")
    ]
    alone = b'<svg id="a"><title>Title: Timing</title><desc></desc>6</svg>'
    assert (tmp_path / "figures" / "timing-2.svg").read_bytes() == alone
    assert b'<a href="figures/timing-2.svg">' in (tmp_path / "report.html").read_bytes()
    (tmp_path / "figures" / "mine.svg").touch()
    assert write("Timing") == ["mine", "timing"]


def test_a_users_matplotlibrc_changes_no_report(cli, tmp_path):
    line = ("run", "scalar-gain", "--set", "samples=40", "--out")
    cli(*line, tmp_path / "plain")
    with mpl.rc_context({"text.usetex": True, "font.size": 30, "axes.facecolor": "black"}):
        assert cli(*line, tmp_path / "styled").exit_code == 0
        assert mpl.rcParams["text.usetex"]
    plain, styled = (tmp_path / each / "report.html" for each in ("plain", "styled"))
    assert plain.read_bytes() == styled.read_bytes()
    for file in (tmp_path / "plain" / "figures").iterdir():
        assert ET.parse(file).getroot().tag == "{http://www.w3.org/2000/svg}svg"
