"""What works when: block diagrams, networks and gates, compiled to one decision diagram."""

from robustrel.structure.description import Blocks, Edge, Gate, Network
from robustrel.structure.evaluate.contraction import TableEvaluator as TableEvaluator
from robustrel.structure.evaluate.modules import module_signature as module_signature
from robustrel.structure.evaluate.protocol import Evaluator as Evaluator
from robustrel.structure.leading import CutSets as CutSets
from robustrel.structure.parse.blocks import Block as Block
from robustrel.structure.parse.slips import repeats as repeats
from robustrel.structure.parse.slips import warn_of_repeats as warn_of_repeats
from robustrel.structure.reach import off_path as off_path
from robustrel.structure.signature import Signature
from robustrel.structure.structure import Structure
from robustrel.structure.structure import all_failing as all_failing
from robustrel.structure.structure import compiled as compiled
from robustrel.structure.structure import evaluator as evaluator
from robustrel.structure.structure import fatal as fatal
from robustrel.structure.structure import is_lost as is_lost
from robustrel.structure.structure import lightest_cut as lightest_cut
from robustrel.structure.structure import redundant as redundant
from robustrel.structure.structure import single as single
from robustrel.structure.structure import trend as trend

__all__ = ["Blocks", "Edge", "Gate", "Network", "Signature", "Structure"]
