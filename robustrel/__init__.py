"""Reliability bounds and maintenance decisions from little data and vague expert knowledge.

The names in `__all__`, here and in `examples`, `plot`, `monitoring`, `risk`, `shocks` and `symbolic`, are
the public interface.
"""

from robustrel.core.lazy import on_first_use

# Loading `typing` for this would be most of the time in which the command cannot yet catch Ctrl-C.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from robustrel import monitoring as monitoring
    from robustrel import risk as risk
    from robustrel import shocks as shocks
    from robustrel import symbolic as symbolic
    from robustrel.interface import *  # noqa: F403
else:
    __getattr__, __dir__ = on_first_use(__name__)
