"""Pictures of a family. Each function takes a plant or a result, draws on `ax` or a new figure, and returns the axes.

What is proved is labelled so. All else is samples in floats, and proves nothing.
"""

from .frequency import bode, nyquist
from .maps import tuning_map
from .roots import coefficients, poles
from .states import box, free, step

__all__ = ["bode", "box", "coefficients", "free", "nyquist", "poles", "step", "tuning_map"]
