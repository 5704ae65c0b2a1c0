import base64
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.spatial.distance import pdist

import sbml_boundary as sb
from sbml_boundary.inference.findings import RateFit
from sbml_boundary.report.plots.network_layout import layout
from sbml_boundary.report.plots.rates import residual_correlation
from sbml_boundary.report.text.answer import tally

NAMES = {"X1": "<script>a()</script>", "X2": r'$\x{$ & "蛋白"', "X3": "<img src=x onerror=a()>"}


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def values(self, attribute):
        return [attributes[attribute] for _, attributes in self.tags if attribute in attributes]


@pytest.fixture(scope="module")
def marked_up(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    data = sb.simulate("five_species", experiments=20, points=41, jobs=1).rename(columns=NAMES)
    return sb.detect(data=data, report=path), path


def test_markup_in_names_stays_text(marked_up):
    result, path = marked_up
    for page in (Page(path.read_text(encoding="utf-8")), Page(result._repr_html_())):
        assert all(name in page.text for name in NAMES.values())
        assert "script" not in dict(page.tags) and not page.values("onerror")


def test_the_page_holds_all_that_it_shows(marked_up):
    page = Page(marked_up[1].read_text(encoding="utf-8"))
    assert not page.values("href")
    images = [re.fullmatch(r"data:image/svg\+xml;base64,(.*)", source)[1] for source in page.values("src")]
    texts = {
        alt: "".join(map(str.strip, ElementTree.fromstring(base64.b64decode(image)).itertext()))
        for alt, image in zip(page.values("alt"), images, strict=True)
    }
    assert all(any(name in alt for alt in texts) for name in NAMES.values())
    network = texts["The network, marked by verdict"].replace(" ", "")
    assert all(name.replace(" ", "") in network for name in [*NAMES.values(), "boundary"])


def test_a_browser_decodes_every_image_and_needs_no_sideways_scrolling(marked_up, tmp_path):
    if not (browser := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    # The page forbids scripts, so one in a frame around it takes the measurements.
    (tmp_path / "frame.html").write_text(
        f'<iframe width="420" src="{marked_up[1].as_uri()}" onload="const page = this.contentDocument;'
        "const drawn = [...page.images].filter(image => image.naturalWidth).length;"
        'document.title = `${drawn} drawn, overflow ${page.documentElement.scrollWidth > 420}`"></iframe>'
    )
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-sync"
    flags += " --disable-component-update --allow-file-access-from-files --dump-dom" + " --no-sandbox" * (
        os.geteuid() == 0
    )
    command = [browser, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / "frame.html").as_uri()]
    drawn = len(Page(marked_up[1].read_text(encoding="utf-8")).values("src"))
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
    assert f"<title>{drawn} drawn, overflow false" in shown


@pytest.mark.parametrize("method", ["memory", "evidence"])
def test_figures_show_the_tables_numbers_and_differ_in_shape(method):
    result = sb.detect("five_species", method=method, experiments=20, jobs=1)
    drawn = {line.get_label(): line for line in result.plot_effects().axes[0].lines}
    assert drawn["boundary"].get_xdata() == result.table.loc["X1", "effect" if method == "memory" else "score"]
    nodes = {line.get_label(): line for line in result.plot_network().axes[0].lines}
    assert {kind: len(line.get_xdata()) for kind, line in nodes.items()} == {"boundary": 1, "interior": 2, "hidden": 2}
    assert len({line.get_marker() for line in nodes.values()}) == 3
    observed, predicted = (line.get_ydata() for line in result.plot_rate("X2").axes[0].lines)
    np.testing.assert_allclose(predicted, observed, atol=0.02 * np.abs(observed).max())
    assert result.plot_residual_correlation("X1").axes[0].lines[-1].get_ydata()[0] > 0.8
    with pytest.raises(sb.InputError, match="not among the observed"):
        result.plot_rate("X4")


def test_residual_correlation_of_an_autoregression():
    residual = lfilter([1], [1, -0.7], np.random.default_rng(0).normal(size=(400, 100)))[:, 40:].ravel()
    zeros = np.zeros_like(residual)
    lags, correlation, error = residual_correlation(RateFit(np.arange(400).repeat(60), zeros, residual, zeros, zeros))
    assert (np.abs(correlation - 0.7**lags) < 4 * error).all()
    assert error.max() < 0.02


@pytest.mark.parametrize("density", [0, 0.03, 0.3])
def test_nodes_keep_their_distance(density):
    assert pdist(layout(np.random.default_rng(0).random((60, 60)) < density)).min() > 0.7


@pytest.mark.parametrize(
    ("verdicts", "words"),
    [
        ("interior interior", "No boundary: all 2 observed species are interior."),
        ("interior undetermined", "one is not ruled out: 1 of the 2 observed species is undetermined."),
        ("undetermined", "No verdict"),
        ("boundary interior", "A is on the boundary: something unmeasured drives it. The other one is interior."),
        ("boundary boundary interior undetermined", "A and B are on the boundary"),
    ],
)
def test_the_answer_in_a_sentence(verdicts, words):
    assert words in tally(pd.DataFrame({"verdict": dict(zip("ABCD", verdicts.split(), strict=False))}))
