"""Keeps the mesh true to a fit: fine enough steps, and events where they fire."""

from dataclasses import replace

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.errors import InputError
from sbml_boundary.inference.estimation.full import STEP_ERROR
from sbml_boundary.inference.inputs.iterate import PathIterate
from sbml_boundary.inference.inputs.paths.collocation import Collocation
from sbml_boundary.inference.inputs.paths.first_path import first_path
from sbml_boundary.inference.inputs.paths.mesh import Mesh, on_halves
from sbml_boundary.inference.inputs.size import MOST_GIGABYTES, gigabytes
from sbml_boundary.inference.statistics.posterior import BrokenFit

_LATE = 0.02  # of the step before an event: up to here, the linear correction of its time serves


class NoRoom(Exception):
    """The steps are too coarse, but finer ones would be too many."""


def finer_mesh(about: Collocation, coordinates: Floats, inputs: Floats, allowed: Floats) -> tuple[Mesh, Floats] | None:
    """With its path; None if halving every step changes no reading by more than is `allowed`.

    Otherwise the steps are cut that differ most from their two halves.
    """
    mesh = about.mesh
    halved, path, parent = mesh.split(np.full(len(mesh), 2), about.path)
    path = np.where(about.path.min(axis=(0, 1)) < 0, path, path.clip(about.path.min(axis=(0, 1))))
    finer = Collocation(about.system, halved, path, coordinates, about.magnitudes)
    wholes, halves = about.local_errors(inputs), finer.local_errors(on_halves(inputs, parent))
    second = np.flatnonzero(np.diff(parent) == 0) + 1
    errors = np.zeros(wholes.shape)
    errors[parent[second]] = halves[second] + (finer.carry[second] @ halves[second - 1, :, None])[..., 0]
    errors[parent[second]] -= wholes[parent[second]]
    if (excess := (abs(about.read_from(errors)) / allowed).max()) <= 1:
        return None
    relative = (abs(errors) / (abs(about.path[:, -1]) / about.magnitudes + 0.1)).max(axis=1)
    relative *= 4 * excess / relative.max()
    parts = np.where(relative > 1, np.ceil(relative**0.2).clip(2, 4), 1).astype(np.intp)
    readings = np.bincount(mesh.experiment[np.unique(mesh.step_of_point)])
    parts[(np.diff(mesh.offsets) - readings > about.system.effort.options.most_steps)[mesh.experiment]] = 1
    if gigabytes(about.system.problem, int(parts.sum())) > MOST_GIGABYTES or parts[mesh.width > 0].max(initial=1) == 1:
        raise NoRoom
    return mesh.split(parts, about.path)[:2]


def refined(iterate: PathIterate, about: Collocation, inputs: Floats, noise: Floats) -> PathIterate | None:
    found = finer_mesh(about, iterate.coordinates, inputs, STEP_ERROR * noise)
    return found and replace(iterate, mesh=found[0], path=iterate.kept_positive(found[1]))


def retimed(iterate: PathIterate, about: Collocation) -> PathIterate | None:
    """A new simulation, if the fit has moved an event. It knows no hidden input, so a fit with one keeps its mesh."""
    if iterate.hosts or not (abs(about.lateness) > _LATE * np.roll(iterate.mesh.width, 1)).any():
        return None
    try:
        mesh, path = first_path(iterate.system, iterate.coordinates, simulated=True)
    except InputError as error:
        raise BrokenFit from error
    return replace(iterate, mesh=mesh, path=iterate.kept_positive(path))
