"""Ways of running the monitor: the model alone, the app, and the command on a terminal."""

import asyncio
import contextlib
import os
import time
from unittest import mock

from scanner import Scan
from scanner.monitor.app import MonitorApp
from scanner.monitor.drawing.screen import draw
from scanner.monitor.feeds import scanning
from scanner.monitor.playhead import FLAT_OUT

PATIENCE = 90
PAIRS = ("davenport-heilbronn", 80, 120)
FIRST_PAIR, SECOND_PAIR = "85.699348", "114.16334"


async def until(condition, explain=lambda: ""):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, explain()
        await asyncio.sleep(0.01)


def running(*arguments, pace=FLAT_OUT, log=None, **options):
    return scanning(Scan(*arguments, log=log, workers=1, **options), pace, log and str(log))


def finished(*arguments, **options):
    """The model of a scan that has run to its end."""

    async def run():
        async with running(*arguments, **options) as model:
            await until(lambda: not model.playback.has_more)
        return model

    return asyncio.run(run())


def screen(model, width=160, height=50, shaded=True):
    rows = draw(model, width, height, shaded)
    return "\n".join("".join(row.characters).rstrip() for row in rows)


class User:
    def __init__(self, pilot):
        self.pilot, self.app, self.model = pilot, pilot.app, pilot.app.model

    @property
    def text(self):
        """What Textual would send to the terminal."""
        return "\n".join(strip.text for strip in self.app.screen._compositor.render_strips())

    @property
    def selected(self):
        return next((line for line in self.text.splitlines() if "▸" in line), "")

    async def press(self, *keys):
        await self.pilot.press(*keys)

    async def sees(self, *phrases):
        await until(lambda: all(phrase in self.text for phrase in phrases), lambda: self.text)

    async def no_longer_sees(self, phrase):
        await until(lambda: phrase not in self.text, lambda: self.text)

    async def is_on(self, *phrases):
        await until(lambda: all(phrase in self.selected for phrase in phrases), lambda: self.text)


@contextlib.asynccontextmanager
async def using(feed, size=(80, 24), colour=True):
    async with feed as model:
        with mock.patch.dict(os.environ, TERM="xterm-256color", COLORTERM="truecolor"):
            app = MonitorApp(model, colour)
        async with app.run_test(size=size) as pilot:
            yield User(pilot)
