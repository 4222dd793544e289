"""Meshes and models from files, from arrays and from meshio."""
from __future__ import annotations

import ctypes
import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Protocol, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _values
from ._binding import Handle, c, view
from ._errors import Error, blame
from ._job import Job
from ._keywords import forbid, pass_on
from ._values import Floats, Integers, Path

# meshio's names for VTK's types. It keeps VTK's order of nodes, but for the linear wedge.
_VTK_TYPES = {"vertex": 1, "line": 3, "triangle": 5, "polygon": 7, "pixel": 8, "quad": 9, "tetra": 10,
              "hexahedron": 12, "wedge": 13, "pyramid": 14, "line3": 21, "triangle6": 22, "quad8": 23,
              "tetra10": 24, "hexahedron20": 25, "wedge15": 26, "pyramid13": 27, "quad9": 28,
              "hexahedron27": 29, "wedge18": 32}
_WEDGE_ORDER = [0, 2, 1, 3, 5, 4]
_MASK = "the mask"  # the set that it becomes


@dataclasses.dataclass(frozen=True, eq=False)
class Mesh:
    """Points and cells as in VTK's unstructured grid: cell k has the type `types[k]`, such as 5 for a
    triangle and 10 for a tetrahedron, and the points `connectivity[offsets[k]:offsets[k + 1]]`."""
    __module__ = "cadkl"

    points: Floats
    types: NDArray[np.uint8]
    offsets: Integers
    connectivity: Integers


class MeshioMesh(Protocol):
    points: Any
    cells: Any


MeshLike = Union[Path, ArrayLike, Mesh, MeshioMesh]


def arrays_of(mesh: Handle) -> Mesh:
    points, types, offsets, connectivity = (ctypes.c_void_p() for _ in range(4))
    point_count, count = c.mesh_points(mesh, points), c.mesh_cells(mesh, types, offsets, connectivity)
    ends = view(offsets.value, count + 1, "int64_t").copy()
    return Mesh(view(points.value, 3 * point_count).reshape(-1, 3).copy(),
                view(types.value, count, "uint8_t").copy(), ends,
                view(connectivity.value, int(ends[-1]), "int64_t").copy())


def _is_meshio(source: object) -> bool:
    return hasattr(source, "points") and isinstance(getattr(source, "cells", None), list)


def _convert_meshio(source: Any) -> Mesh:
    nothing = np.empty(0, np.int64)
    types, sizes, nodes = [nothing], [np.zeros(1, np.int64)], [nothing]
    for block in source.cells:
        if block.type not in _VTK_TYPES:
            raise Error(f"the mesh has cells of type {block.type}, which is no linear or quadratic finite "
                        "element; leave them out, or give the mesh's points alone", "format")
        cells = _values.integers(block.data)
        if not cells.size:
            continue
        if cells.ndim != 2:
            raise Error(f"the mesh's {block.type} cells have the shape {cells.shape}; give a row for each")
        is_wedge = block.type == "wedge" and cells.shape[1] == len(_WEDGE_ORDER)
        types.append(np.full(len(cells), _VTK_TYPES[block.type]))
        sizes.append(np.full(len(cells), cells.shape[1]))
        nodes.append((cells[:, _WEDGE_ORDER] if is_wedge else cells).ravel())
    return Mesh(source.points, np.concatenate(types), np.concatenate(sizes).cumsum(), np.concatenate(nodes))


def _meshio_sets(source: Any) -> Iterator[tuple[str, str, Any]]:
    """Each set's name, kind, and the indices of its members."""
    starts = np.cumsum([0, *(len(block.data) for block in source.cells)])
    for name, indices in source.point_sets.items():
        yield name, "nodes", indices
    for name, blocks in source.cell_sets.items():
        for start, indices in zip(starts, blocks):
            if indices is not None and not name.startswith("gmsh:"):
                yield name, "cells", start + _values.integers(indices)
    # Gmsh's physical groups, as meshio reads them from version 2.2: a name stands for a tag and a dimension.
    for start, block, tags in zip(starts, source.cells, source.cell_data.get("gmsh:physical", ())):
        for name, group in source.field_data.items():
            if name not in source.cell_sets and np.shape(group) == (2,) and group[1] == block.dim:
                yield name, "cells", start + np.flatnonzero(tags == group[0])


def _as_mesh(source: Any) -> Mesh:
    if isinstance(source, Mesh):
        return source
    return _convert_meshio(source) if _is_meshio(source) else Mesh(source, *np.zeros((3, 0), int))


def _from_arrays(source: Mesh) -> Handle:
    points = _values.points(source.points)
    types, offsets, nodes = (_values.integers(array).reshape(-1)
                             for array in (source.types, source.offsets, source.connectivity))
    if len(types) and (len(offsets) != len(types) + 1 or offsets[-1] != len(nodes)):
        raise Error("a mesh needs one more offset than types, and the last is the length of its connectivity")
    if np.any(types != types.astype(np.uint8)):
        raise Error("the mesh's types must be VTK's numbers, such as 10 for a tetrahedron")
    mesh: Handle = c.mesh_from_cells(len(points), points, len(types), types.astype(np.uint8), offsets, nodes)
    return mesh


def _build(source: Any, with_sets: bool) -> Handle:
    mesh = _from_arrays(_as_mesh(source))
    for name, kind, indices in _meshio_sets(source) if with_sets and _is_meshio(source) else ():
        ids = _values.integers(indices).reshape(-1) + 1
        c.mesh_add_set(mesh, str(name), kind, len(ids), ids)
    return mesh


def _choose_sets(mesh: Handle, options: Mapping[str, Any]) -> None:
    if "set" in options:
        names = [str(name) for name in _values.items(options["set"])]
        c.mesh_select_sets(mesh, len(names), names)


def choose_model_sets(model: Handle, options: Mapping[str, Any]) -> None:
    if not c.model_mesh(model):
        forbid(options, ["set"], "names a part of a mesh, and the model is none; use `solids` or `faces`")
    _choose_sets(c.model_mesh(model), options)


def _is_mask(value: Any) -> bool:
    return any(isinstance(item, (bool, np.bool_)) for item in _values.items(value)[:1])


def _name_mask(mesh: Handle, fixed: Any) -> None:
    mask, count = _values.column(fixed), c.mesh_points(mesh, ctypes.c_void_p())
    if len(mask) != count:
        raise Error(f"the mask has {len(mask)} values for {count} nodes")
    ids = np.flatnonzero(mask) + 1
    c.mesh_add_set(mesh, _MASK, "nodes", len(ids), ids)


def fixed_sets(fixed: Any) -> list[str]:
    if _is_mask(fixed):
        return [_MASK]
    if isinstance(fixed, np.ndarray) and fixed.dtype.kind != "U":
        raise _values.refuse("the names of sets, or a mask of True and False", fixed)
    return [str(name) for name in _values.items(fixed)]


def describe_mesh(mesh: Handle | None, options: Mapping[str, Any]) -> None:
    """Applies the keywords that describe it."""
    if not mesh:
        forbid(options, ("set", "mesh_unit", "max_distance", "fixed"), "describes a mesh, and none is given")
        return
    if _is_mask(options.get("fixed")):
        with blame("fixed"):
            _name_mask(mesh, options["fixed"])
    _choose_sets(mesh, options)
    pass_on(options, mesh, mesh_unit=c.mesh_set_unit, max_distance=c.mesh_set_max_distance)


def open_mesh(source: Any, options: Mapping[str, Any], outputs: Sequence[str] = ()) -> Handle:
    """A deck may already include the `outputs`, which are yet to be written."""
    if not _values.is_path(source):
        return _build(source, "set" in options or "fixed" in options)
    if _is_mask(options.get("fixed")):
        raise Error("`fixed`: for a file, give the names of its sets; a mask serves a mesh in memory")
    mesh: Handle = c.mesh_read_job(source, len(outputs), outputs)
    return mesh


def open_scan(source: Any) -> Handle:
    """A scanner gives NaN where it saw nothing."""
    if _values.is_path(source):
        scan: Handle = c.mesh_read_scan(source)
        return scan
    given = _as_mesh(source)
    points = _values.points(given.points)
    gaps = ~np.isfinite(points).all(axis=1)
    points[gaps] = 0
    scan = _from_arrays(dataclasses.replace(given, points=points))
    if gaps.all():
        raise Error(f"none of the scan's {len(gaps)} points has finite coordinates", "format")
    if gaps.any():
        Job.current().warn(f"the scan: left out: {gaps.sum()} of its {len(gaps)} points, which lack "
                           f"coordinates (the first is point {gaps.argmax() + 1})")
        c.mesh_drop_points(scan, gaps.astype(np.uint8))
    return scan


def _meshio_array(source: Any, name: str) -> tuple[str, Any]:
    if not _is_meshio(source):
        raise Error(f"points hold no array '{name}'; give the values themselves")
    if name in source.point_data:
        return "nodes", source.point_data[name]
    if name in source.cell_data:
        return "cells", np.concatenate([_values.column(block) for block in source.cell_data[name]])
    raise Error(f"the mesh has no array '{name}', only {[*source.point_data, *source.cell_data]}", "format")


def open_data(source: Any, array: Any) -> Handle:
    """A mesh with values: the array of that name, or the values themselves at its nodes."""
    if _values.is_path(source) and isinstance(array, str):
        mesh: Handle = c.mesh_read(source, array)
        return mesh
    mesh = c.mesh_read(source, None) if _values.is_path(source) else _build(source, True)
    with blame("array"):
        at, values = _meshio_array(source, array) if isinstance(array, str) else ("nodes", array)
        values = _values.column(values)
        c.mesh_set_values(mesh, at, len(values), values)
    return mesh


def open_model(source: Any, unit: str | None, outputs: Sequence[str] = ()) -> Handle:
    if _values.is_path(source):
        model: Handle = c.model_read_job(source, unit, len(outputs), outputs)
        return model
    mesh = _build(source, True)
    destroy, mesh.destroy = mesh.destroy, None  # it goes to the model
    try:
        model = c.model_from_mesh(mesh, unit)
    except Error:
        mesh.destroy = destroy
        raise
    return model
