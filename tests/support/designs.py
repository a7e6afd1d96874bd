"""A shorthand for designs with one operating point: one row holds a unit and how it runs."""

from collections import namedtuple

from henmodel.network.design import Design, Transfer
from henmodel.plant.equipment import Slot, Unit

_DEFAULTS = Transfer._field_defaults | Unit._field_defaults


class Match(namedtuple("Match", [*Slot._fields, "duty", *_DEFAULTS], defaults=_DEFAULTS.values())):
    @property
    def slot(self):
        return Slot(*self[:3])


def designed(matches, conditions=None):
    rows = (tuple(kind(*(getattr(one, key) for key in kind._fields)) for kind in (Unit, Transfer)) for one in matches)
    return Design.of(rows, conditions)


def matches_of(design):
    return tuple(Match(**unit._asdict(), **transfer._asdict()) for unit, transfer in design.rows)
