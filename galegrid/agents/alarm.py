"""Waiting until an hour, where SimPy's own timeout waits for a length of time."""

import math

import simpy
from simpy.events import NORMAL, EventPriority

LAST = EventPriority(NORMAL + 1)
"""After all else that happens at the same hour."""


class Alarm(simpy.Event):
    """A timeout that has a priority, and that rounding never brings before its hour."""

    def __init__(
        self, env: simpy.Environment, hour: float, priority: EventPriority = NORMAL
    ) -> None:
        # As in SimPy's own timeout, these stand in for a call to the base class, which is slow.
        self.env, self.callbacks, self._ok, self._value = env, [], True, None
        now = env.now
        delay = hour - now
        if now + delay < hour:
            delay = math.nextafter(delay, math.inf)
        env.schedule(self, priority, delay)
