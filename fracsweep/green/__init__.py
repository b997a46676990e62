"""The Green function of the space-time fractional diffusion equation, as a probability law."""

from fracsweep.green.law import Green

__all__ = ["Green"]
