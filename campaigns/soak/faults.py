"""The ways in which the oracle can object."""


class Wrong(Exception):
    """The oracle contradicts a claim."""


class Unconfirmed(Exception):
    """A failure is claimed without a member, and the oracle finds none."""
