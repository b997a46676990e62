"""The kinds of work, one module each. Users' measures are more of the same."""

from fracsweep.measures.core import equip
from fracsweep.measures.kit import Kit
from fracsweep.measures.toolkit import Toolkit
from fracsweep.measures.walk import choose_chunk

__all__ = ["Kit", "Toolkit", "choose_chunk", "equip"]
