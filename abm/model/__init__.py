"""The frozen model that a scenario resolves into. Engines, theory and analyses read their biology from it alone."""

from abm.model.kernel import Kernel
from abm.model.organisms import Classes, Model, Species

__all__ = ["Classes", "Kernel", "Model", "Species"]
