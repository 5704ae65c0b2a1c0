"""What may be passed as a model, and as data. Other libraries' objects are known by their methods."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import IO, TYPE_CHECKING, Protocol

from sbml_boundary.common.files import PathLike

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike


class RoadRunnerModel(Protocol):
    def getCurrentSBML(self) -> str: ...


class LibsbmlModel(Protocol):
    """A libSBML document, or the model in one."""

    def getSBMLDocument(self) -> object: ...


class PetabProblem(Protocol):
    @property
    def measurement_df(self) -> pd.DataFrame | None: ...


# A path, a bundled model's name, SBML or Antimony text, or a live model.
type ModelSource = PathLike | bytes | RoadRunnerModel | LibsbmlModel
# A path, an open file, or the numbers themselves. RoadRunner's results are arrays.
type TableSource = PathLike | IO[str] | IO[bytes] | pd.DataFrame | ArrayLike
type DataSource = TableSource | Sequence[TableSource] | Mapping[str, TableSource] | PetabProblem
# Which well holds what. In a dict, a well has the label of its experiment, or a dict of what is known of it.
type PlateMapSource = PathLike | IO[str] | IO[bytes] | pd.DataFrame | Mapping[str, str | Mapping[str, object]]
