"""How fast figures/explore.html follows a slider. `python benchmarks/page.py`"""

import shutil
from pathlib import Path

from playwright.sync_api import sync_playwright

PAGE = Path(__file__).parents[1] / "figures" / "explore.html"
# Move through every value, and time each move until the browser has painted it.
SWEEP = """async (slider) => {
    const times = [];
    slider.scrollIntoView();
    for (let at = 0; at <= slider.max; at++) {
        const start = performance.now();
        slider.value = at;
        slider.dispatchEvent(new Event("input"));
        await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
        times.push(performance.now() - start);
    }
    return times.sort((one, other) => one - other);
}"""

with sync_playwright() as driver:
    page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
    page.goto(PAGE.resolve().as_uri())
    page.wait_for_selector("#noise-gamma")
    for slider in page.locator("input[type=range]").all():
        times = slider.evaluate(SWEEP)
        median, worst = times[len(times) // 2], times[-1]
        print(f"{slider.get_attribute('id')}: median {median:.0f} ms, worst {worst:.0f} ms")
