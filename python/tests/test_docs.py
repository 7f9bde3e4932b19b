"""Runs the manual's examples.

A block marked `sh` or `python` is run, in order with the others of its page. One marked `toml` or `py`
is saved if its first line is a comment with a file's name. Blocks marked `shell`, and the other ones
marked `py`, are slow or need more than this machine, and are not run.
"""

import os
import re
from pathlib import Path

import numpy as np
import pytest

PROJECT = Path(__file__).resolve().parents[2]
PAGES = [PROJECT / "README.md", *sorted(PROJECT.glob("docs/*.md"))]


def blocks(page, languages):
    return re.findall(rf"^```({languages})\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh|python")], ids=lambda page: page.name)
def test_the_examples_run(page, shell):
    for language, code in blocks(page, "sh|python|toml|py"):
        if language in ("toml", "py"):
            if name := re.match(r"# (\S+\.\w+)\n", code):
                Path(name[1]).write_text(code)
            continue
        Path("example.py").write_text(code)
        assert "Traceback" not in shell(code if language == "sh" else "python example.py").stderr


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_links_lead_somewhere():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name}: {path}"
            assert not anchor or anchor in anchors_of(target), f"{page.name}: {path}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_readme_shows_what_the_main_job_prints(shell):
    ((_, shown),) = blocks(PAGES[0], "text")
    assert shell("leochan run paper-equator").stdout.split() == shown.split()


def test_the_numpy_estimator_reaches_the_bound(shell):
    *_, rmse_hz, bound_hz, _ = shell(f"python {PROJECT}/examples/score_doppler.py").stdout.split()
    assert 0.8 < float(rmse_hz) / float(bound_hz) < 1.2


def test_the_learned_estimator_learns(shell):
    errors_khz = re.findall(r"RMSE ([\d.]+)", shell(f"python {PROJECT}/examples/train_estimator.py").stdout)
    assert float(errors_khz[-1]) < float(errors_khz[0]) / 10


def test_an_own_waveform_and_its_receiver_fit_in_40_lines(shell):
    example = PROJECT / "examples/own_waveform.py"
    rates = [float(rate) for rate in re.findall(r"BER (\S+)", shell(f"python {example}").stdout)]
    assert len(rates) == 4 and all(np.diff(rates) < 0) and 0 < rates[-1] < rates[0] / 10
    assert len(example.read_text().splitlines()) < 40


def test_the_learned_channel_estimator_beats_least_squares(shell):
    _, *lines = shell(f"python {PROJECT}/examples/learn_channel.py").stdout.splitlines()
    _, least_squares_db, learned_db = np.loadtxt(lines).T
    assert len(lines) == 3 and all(learned_db < least_squares_db - 6)


@pytest.mark.tools
def test_samples_flow_from_and_to_gnu_radio(shell):
    os.symlink(PROJECT / "examples", "examples")
    (pipeline,) = (code for _, code in blocks(PROJECT / "docs/passes.md", "shell") if "gnuradio" in code)
    found_hz = float(shell(pipeline.replace("python3", "/usr/bin/python3")).stdout.split()[-2])
    truth = np.genfromtxt("truth.csv", delimiter=",", names=True)
    assert abs(found_hz - 10e3 - truth["doppler_hz"].mean()) < 50
