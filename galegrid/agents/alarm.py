"""A SimPy event that fires at a given hour. SimPy's own timeout waits for a length of time."""

import math

import simpy
from simpy.events import NORMAL, EventPriority

LAST = EventPriority(NORMAL + 1)
"""The priority of an event that must come after all others at the same hour."""


class Alarm(simpy.Event):
    """A timeout that has a priority, and that never fires early because of rounding."""

    def __init__(
        self, env: simpy.Environment, hour: float, priority: EventPriority = NORMAL
    ) -> None:
        # Like SimPy's own Timeout, this sets the fields itself, since Event.__init__ is slow.
        self.env, self.callbacks, self._ok, self._value = env, [], True, None
        now = env.now
        delay = hour - now
        if now + delay < hour:
            delay = math.nextafter(delay, math.inf)
        env.schedule(self, priority, delay)
