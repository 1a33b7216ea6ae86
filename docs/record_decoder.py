"""Record the decoder's explorer as decoder.gif, for the README."""

import io
import shutil
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

DOCS = Path(__file__).resolve().parent


def record() -> None:
    with sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto((DOCS.parent / "figures" / "explore.html").as_uri())
        slider, view = (
            page.locator("#decoder-step"),
            page.locator("[data-explorer=decoder] .qgt-view"),
        )
        frames = []
        for step in range(int(slider.get_attribute("max")) + 1):
            slider.fill(str(step))
            shot = Image.open(io.BytesIO(view.screenshot())).convert("RGB")
            frames.append(shot.crop((0, 2, *shot.size)).quantize(64))  # without the controls' edge

    first, *rest = frames
    first.save(DOCS / "decoder.gif", save_all=True, append_images=rest, duration=2500, loop=0)


if __name__ == "__main__":  # the tests import this file, when they look for examples
    record()
