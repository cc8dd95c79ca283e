import re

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
