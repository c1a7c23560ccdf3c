"""The operator's page in Chromium. DUCTFLOW_SCREENSHOTS names a folder for pictures of it."""

import contextlib
import os
import shutil
from pathlib import Path

import pytest

playwright = pytest.importorskip("playwright.async_api", reason="Playwright is not installed")
expect = playwright.expect
expect.set_options(timeout=30_000)

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
SIZES = {"phone": {"width": 375, "height": 740}, "laptop": {"width": 1280, "height": 800}}
_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
# The pause after a command, and the one between polls, are cut short. Time-outs are left alone.
_HURRY = """{
  const [once, again] = [setTimeout, setInterval];
  window.setTimeout = (work, delay) => once(work, delay <= 500 ? 0 : delay);
  window.setInterval = (work, delay) => again(work, Math.min(delay, 500));
}"""
_LAYOUT_FAULTS = """() => {
  const targets = document.querySelectorAll("button, a, select, summary, .tick, .field input");
  const small = [...targets].filter((target) => {
    const { width, height } = target.getBoundingClientRect();
    return target.checkVisibility() && Math.min(width, height) < 48;
  });
  const { scrollWidth, clientWidth } = document.documentElement;
  const wide = scrollWidth > clientWidth ? ["too wide"] : [];
  const junk = document.body.innerText.match(/.*(undefined|NaN|null|\\[object).*/g) ?? [];
  return [...small.map((target) => target.outerHTML), ...wide, ...junk];
}"""


class Operator:
    def __init__(self, page, size):
        self.page, self.size = page, size

    async def open(self, tab):
        await self.page.get_by_role("link", name=tab, exact=True).click()

    async def press(self, name, within="#page"):
        await self.page.locator(within).get_by_role("button", name=name).first.click()

    async def command(self, name, answer, within="#page"):
        """Presses a button, and waits until the page shows what came of it."""
        await self.press(name, within)
        await self.sees("#notice", answer)
        await expect(self.page.locator("main")).to_have_attribute("aria-busy", "false")
        await self.page.locator("#notice").dispatch_event("click")  # dismisses good news

    async def type(self, label, text, unit=None, within="main"):
        area = self.page.locator(within)
        await area.get_by_label(label, exact=True).fill(text)
        if unit:
            await area.get_by_label(f"Unit of {label}", exact=True).select_option(unit)

    async def sees(self, selector, text):
        await expect(self.page.locator(selector)).to_contain_text(text)

    async def download(self, name, within):
        async with self.page.expect_download(timeout=120_000) as started:
            await self.press(name, within)
        return await started.value

    async def look(self, name):
        """Nothing is too small for a glove, runs off the side or shows a programmer's word."""
        await expect(self.page.get_by_text("Loading…").filter(visible=True)).to_have_count(0)
        if folder := os.environ.get("DUCTFLOW_SCREENSHOTS"):
            size = SIZES[self.size]
            whole = await self.page.evaluate("document.documentElement.scrollHeight")
            await self.page.set_viewport_size({**size, "height": whole})
            await self.page.wait_for_timeout(1200)
            await self.page.screenshot(path=Path(folder, f"{self.size}-{name}.png"))
            await self.page.set_viewport_size(size)
        assert (faults := await self.page.evaluate(_LAYOUT_FAULTS)) == [], faults


@contextlib.asynccontextmanager
async def operating(station, size, fragment=""):
    """Fails on any script error, breach of the page's policy, or request to another address."""
    if CHROMIUM is None:
        pytest.skip("Chromium is not on PATH")
    origin, faults = f"http://{station.web.listen}/", []
    async with playwright.async_playwright() as driver:
        browser = await driver.chromium.launch(executable_path=CHROMIUM, args=_OFFLINE)
        try:
            page = await browser.new_page(
                viewport=SIZES[size], has_touch=size == "phone", reduced_motion="reduce"
            )
            page.on("pageerror", lambda error: faults.append(error.stack))
            page.on("console", lambda m: "Failed to load" in m.text or faults.append(m.text))
            page.on("request", lambda r: origin in r.url or faults.append(r.url))
            await page.add_init_script(_HURRY)
            await page.goto(origin + fragment)
            yield Operator(page, size)
        finally:
            await browser.close()
            assert faults == [], faults
