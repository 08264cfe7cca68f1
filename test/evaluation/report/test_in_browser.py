"""The report in a real headless Chromium that has no network."""

import time

import cv2
import numpy as np
import pytest

from support.browser import chromium, complaints, show
from support.runs import MARKUP, fed_frame, finished, run, write_covered_walk
from support.scenes import body_pose

pytestmark = pytest.mark.slow
SCENE = "document.querySelector('#stage > div')"
PLOTS = "[...document.querySelectorAll('.plot > .js-plotly-plot')]"
FROM_THE_SIDE = {"scene.camera.eye": {"x": -1.5, "y": 1.5, "z": 1.8}}
CURSORS_X = "return [...document.querySelectorAll('.cursor')].map(c => c.getBoundingClientRect().x)"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    out = tmp_path_factory.mktemp("report")
    run(write_covered_walk(out / MARKUP), out)
    return out / "report.html"


def picture_of(element):
    return cv2.imdecode(np.frombuffer(element.screenshot_as_png, np.uint8), 1).astype(int)


def gap_to_red_px(scene, mark):
    red = np.argwhere(np.abs(picture_of(scene) - (45, 45, 224)).max(axis=2) < 4)[:, ::-1]
    mark_px = [mark.rect[axis] - scene.rect[axis] + 7 for axis in "xy"]
    return np.abs(np.median(red, axis=0) - mark_px).max() if len(red) else np.inf


def texts(browser, selector):
    return [element.text for element in browser.find_elements("css selector", selector)]


def soon(browser, condition):
    deadline_s = time.monotonic() + 30
    while not browser.execute_script(f"return {condition}"):
        assert time.monotonic() < deadline_s, condition
        time.sleep(0.05)


def test_the_scene_turns_and_the_timelines_share_a_cursor(report):
    with chromium() as browser:
        from selenium.webdriver import ActionChains

        show(browser, report, width=1040, height=1000)
        assert texts(browser, "h1") == [MARKUP] and MARKUP in browser.title
        assert browser.execute_script(f"return {SCENE}.data.map(t => t.type + ' ' + t.name)") == [
            f"scatter3d {name}" for name in ("cloud", "ground truth", "estimate", "start", "lost")
        ]
        scene = browser.find_element("id", "stage")
        before = picture_of(scene)
        assert (before.min(axis=2) < 190).mean() > 0.03
        eye_x = browser.execute_script(f"return {SCENE}.layout.scene.camera.eye.x")
        drag = ActionChains(browser, duration=20).click_and_hold(scene)
        drag.move_by_offset(20, 0).move_by_offset(90, 10).release().perform()
        soon(browser, f"Math.abs({SCENE}.layout.scene.camera.eye.x - ({eye_x})) > 0.1")
        time.sleep(0.5)  # The view glides on for a moment.
        after = picture_of(scene)
        assert np.abs(after - before).mean() > 1
        browser.execute_script(f"Plotly.relayout({SCENE}, arguments[0])", FROM_THE_SIDE)
        # The cursor starts at the loss, so its mark must lie on the red dot that plotly draws.
        mark, deadline_s = browser.find_element("id", "mark"), time.monotonic() + 30
        while (miss_px := gap_to_red_px(scene, mark)) > 6:
            assert time.monotonic() < deadline_s, miss_px
        mark_before = mark.rect

        titles = {"Error", "The pose rested on", "Rotation's uncertainty (1σ)", "CPU"}
        assert titles <= set(texts(browser, ".timeline h3"))
        assert texts(browser, "#now") == ["0.27 s, frame 8, lost"]
        plot = browser.find_elements("css selector", ".plot")[-1]
        right_end = plot.size["width"] // 2 - 12
        ActionChains(browser, duration=20).move_to_element_with_offset(plot, right_end, 0).perform()
        assert texts(browser, "#now") == ["0.63 s, frame 19"]
        (cursor_x,) = set(browser.execute_script(CURSORS_X))
        assert cursor_x == pytest.approx(plot.rect["x"] + plot.size["width"] - 8, abs=3)
        assert mark.rect != mark_before

        zoom = ActionChains(browser, duration=20).click_and_hold(plot)
        zoom.move_by_offset(30, 0).move_by_offset(120, 0).release().perform()
        soon(browser, f"{PLOTS}.every(plot => plot.layout.xaxis.range[0] > 0.2)")
        browser.find_element("css selector", "#lost button").click()
        assert texts(browser, "#now") == ["0.27 s, frame 8, lost"]

        browser.find_element("css selector", "#scene-controls input").click()
        soon(browser, f"{SCENE}.data.at(-1).name === 'cursor' && mark.hidden")

        assert browser.execute_script("return [...document.images].every(i => i.naturalWidth)")
        assert browser.execute_script("return performance.getEntriesByType('resource')") == []
        assert complaints(browser) == []


def test_a_narrow_screen_without_webgl_and_a_run_with_nothing_to_show(report, tmp_path):
    with chromium(webgl=False) as browser:
        show(browser, report, width=360, height=800)
        assert "no WebGL" in texts(browser, "#scene-note")[0]
        assert (picture_of(browser.find_element("id", "stage")).min(axis=2) < 190).mean() > 0.03
        assert len(browser.find_elements("css selector", "#stage .scatterlayer .trace")) == 5
        assert browser.execute_script("return document.documentElement.scrollWidth") <= 360

        finished(tmp_path, [fed_frame(1.0, body_pose(), failure=f"</script>{MARKUP}")])
        show(browser, tmp_path / "report.html")
        assert "no cloud" in texts(browser, "#scene-note")[0]
        assert MARKUP in texts(browser, "#verdict")[0]
        assert "Error" not in texts(browser, ".timeline h3")
        assert complaints(browser) == []
