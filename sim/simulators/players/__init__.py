"""The clock loop, once in each language that a simulator speaks. None knows anything of a core.

A player drives a rig's `given` from the rows of a script, and records `seen` just before each
rising edge. It fills in the lowest two bits of `given` itself: m_axis_tready, and whether this is
the row's first clock. The rig echoes those in `seen`, followed by s_axis_tready and m_axis_tvalid.
"""

from importlib.resources import files


def player_source(name: str) -> bytes:
    """The text of one of the players in this folder."""
    return files(__name__).joinpath(name).read_bytes()
