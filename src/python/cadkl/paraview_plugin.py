"""ParaView's readers for CAD models and stored fields. Their time steps are the modes or the samples.

Load this file under Tools > Manage Plugins, or call load() in ParaView's Python.
"""
from __future__ import annotations

import contextlib
import importlib.util
import inspect
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.sax.saxutils import escape

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.util.vtkAlgorithm import VTKPythonAlgorithmBase
from vtkmodules.vtkCommonCore import vtkOutputWindow, vtkPoints
from vtkmodules.vtkCommonDataModel import VTK_VERTEX, vtkCellArray, vtkUnstructuredGrid
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

# ParaView often has a Python of its own, which does not see the package around this file.
_PACKAGE = Path(__file__).resolve().with_name("__init__.py")
_SPEC = importlib.util.spec_from_file_location("cadkl", _PACKAGE)
if "cadkl" not in sys.modules and _PACKAGE.parent.name == "cadkl" and _SPEC and _SPEC.loader:
    sys.modules["cadkl"] = importlib.util.module_from_spec(_SPEC)
    try:
        _SPEC.loader.exec_module(sys.modules["cadkl"])
    except ImportError:
        del sys.modules["cadkl"]
        raise

import cadkl  # noqa: E402

paraview_plugin_name = "cadkl"
paraview_plugin_version = cadkl.__version__

ARRAY = "mode_or_sample"  # one name, so that the colouring outlasts a change between them
CLAMP_AT_EVERY_STEP = 3  # of ParaView's ways to rescale colours
IN_PARAVIEW = "paraview.detail.pythonalgorithm" in sys.modules  # its loader of plug-ins
MOST_SAMPLES = 100_000  # ParaView lists every time step


class Setting(NamedTuple):
    """A line of the panel. Where it is hidden, empty or "auto", the package's default holds."""
    label: str
    keyword: str
    default: str | int
    help: str
    choices: tuple[str, ...] = ()
    shown: tuple[str, tuple[str, ...]] | None = None  # while that setting has one of these values
    advanced: bool = False

    @property
    def name(self) -> str:
        return self.label.replace(" ", "")


KERNELS = ("exponential", "gaussian", "matern", "bessel", "sinusoidal", "separable-exponential")
MARGINALS = ("normal", "lognormal", "uniform", "weibull", "gamma")
WITH_KERNEL, WITH_SAMPLES = ("Kernel", KERNELS), ("Show", ("samples",))

SOLVING = (
    Setting("Kernel", "kernel", "exponential", "The correlation function.", (*KERNELS, "formula")),
    Setting("Length", "length", "20%", "The correlation length: 5, 5mm, 20% of the bounding box's diagonal, "
            "or one for each axis, 30,10,5.", shown=WITH_KERNEL),
    Setting("Nu", "nu", "1.5", "The smoothness of the Matern kernel.", shown=("Kernel", ("matern",))),
    Setting("Covariance", "covariance", "exp(-r/10)", "A formula in x1, y1, z1, x2, y2, z2 and r.",
            shown=("Kernel", ("formula",))),
    Setting("Modes", "modes", 20, "How many modes to solve for."),
    Setting("Domain", "domain", "auto", "Where the field lives; auto is the highest dimension in the file.",
            ("auto", "volume", "surface", "curve")),
    Setting("Faces", "faces", "", "Only these faces, by number or name, such as 1,4-9,Lid.", advanced=True),
    Setting("Solids", "solids", "", "Only these solids, by number or name.", advanced=True),
    Setting("Unit", "unit", "", "Of every length, such as mm or in; by default the file's.", advanced=True),
    Setting("Angles", "angles", "", "Turns the axes of the lengths, in degrees, about z, then y, then x.",
            shown=WITH_KERNEL, advanced=True),
    Setting("Sigma", "sigma", "1", "The standard deviation: a number, or a formula in x, y, z.",
            shown=WITH_KERNEL, advanced=True),
    Setting("Tolerance", "tol", "1e-3", "For the relative error of every eigenvalue.", advanced=True),
    Setting("Resolution", "resolution", "", "Cells along the diagonal; by default enough for the last mode.",
            advanced=True),
)
STEPPING = (
    Setting("Show", "", "modes", "What the time steps are.", ("modes", "samples")),
    Setting("Count", "count", 10, "How many samples.", shown=WITH_SAMPLES),
    Setting("Seed", "seed", "0", "Sample k depends on the seed and k alone.", shown=WITH_SAMPLES),
)
PLACING = (
    Setting("Mesh", "on", "", "Your mesh or deck, in place of the geometry's tessellation.", advanced=True),
    Setting("Mesh Unit", "mesh_unit", "", "That mesh's unit; by default the field's.", advanced=True),
    Setting("At", "at", "nodes", "Values at the nodes, or averages over the cells.", ("nodes", "cells"),
            advanced=True),
)
LAW = (
    Setting("Full", "full", True, "Adds what the modes miss, for the whole covariance.", shown=WITH_SAMPLES),
    Setting("Mean", "mean", "0", "A number, or a formula in x, y, z.", shown=WITH_SAMPLES),
    Setting("Marginal", "marginal", "auto", "The law of every value; auto is the Gaussian field as it is.",
            ("auto", *MARGINALS), WITH_SAMPLES),
    Setting("Std", "std", "", "The marginal's standard deviation: a number, or a share of the mean such as "
            "5%.", shown=WITH_SAMPLES),
    Setting("Displace", "displace", False, "Adds the vectors 'displacement' along the surface normal, for "
            "Warp By Vector.", shown=WITH_SAMPLES),
)


def _stamp(path: str | None) -> object:
    """Differs once the file has changed."""
    return os.stat(path).st_mtime_ns if path and os.path.exists(path) else None


def _array(name: str, values: Any) -> Any:
    array = numpy_to_vtk(np.ascontiguousarray(values), deep=True)
    array.SetName(name)
    return array


def _grid(mesh: cadkl.Mesh) -> Any:
    grid, cells = vtkUnstructuredGrid(), vtkCellArray()
    grid.SetPoints(vtkPoints())
    grid.GetPoints().SetData(_array("Points", mesh.points))
    if not len(mesh.types):  # bare points are seen only as vertices
        count = len(mesh.points)
        mesh = cadkl.Mesh(mesh.points, np.full(count, VTK_VERTEX, np.uint8), np.arange(count + 1),
                          np.arange(count))
    cells.SetData(_array("offsets", mesh.offsets), _array("connectivity", mesh.connectivity))
    grid.SetCells(_array("types", mesh.types), cells)
    return grid


def _let_colours_follow(low: float, high: float) -> None:
    """Their range would stay that of mode 1, which has one sign. The user may choose another way later."""
    from paraview.modules.vtkRemotingServerManager import vtkSMPropertyHelper, vtkSMProxyManager
    from paraview.modules.vtkRemotingViews import vtkSMTransferFunctionManager
    manager = vtkSMProxyManager.IsInitialized() and vtkSMProxyManager.GetProxyManager()
    proxies = manager and manager.GetActiveSessionProxyManager()
    if not proxies:  # as on a server
        return
    count = proxies.GetNumberOfProxies("lookup_tables")
    colours = vtkSMTransferFunctionManager().GetColorTransferFunction(ARRAY, proxies)
    way = vtkSMPropertyHelper(colours, "AutomaticRescaleRangeMode")
    if proxies.GetNumberOfProxies("lookup_tables") > count:
        way.Set(CLAMP_AT_EVERY_STEP)
    if way.GetAsInt() == CLAMP_AT_EVERY_STEP:  # which leaves out Apply
        colours.RescaleTransferFunction(low, high, False)


class _Aborted(Exception):
    pass


class _Reader(VTKPythonAlgorithmBase):  # type: ignore[misc]
    """Each stage, from the field to the values, is kept until one of its settings or files changes."""

    GROUPS: dict[str, tuple[Setting, ...]] = {"Time steps": STEPPING + LAW, "Your mesh": PLACING}

    def __init__(self) -> None:
        super().__init__(nInputPorts=0, nOutputPorts=1, outputType="vtkUnstructuredGrid")
        self._settings = [setting for group in self.GROUPS.values() for setting in group]
        self._values: dict[str, Any] = {item.name: item.default for item in self._settings}
        self._values["FileName"] = ""
        self._stages: dict[str, tuple[object, Any]] = {}

    def Set(self, name: str, value: str | int | None) -> None:
        if self._values[name] != value:
            self._values[name] = value
            self.Modified()

    def GetTimestepValues(self) -> list[int]:
        """Never solves, since ParaView asks before the user has applied any setting."""
        with contextlib.suppress(cadkl.Error):  # RequestData() tells of it
            count = self._values["Count"] if self._values["Show"] == "samples" else self._mode_count()
            return list(range(1, min(max(count, 1), MOST_SAMPLES) + 1))
        return [1]

    def RequestInformation(self, request: Any, inputs: Any, outputs: Any) -> int:
        steps, information = self.GetTimestepValues(), outputs.GetInformationObject(0)
        information.Set(Pipeline.TIME_STEPS(), steps, len(steps))
        information.Set(Pipeline.TIME_RANGE(), [1, steps[-1]], 2)
        return 1

    def RequestData(self, request: Any, inputs: Any, outputs: Any) -> int:
        """A failure leaves the output empty. Returning 0 would bury its message under VTK's own."""
        information, output = outputs.GetInformationObject(0), vtkUnstructuredGrid.GetData(outputs)
        time = information.Get(Pipeline.UPDATE_TIME_STEP())  # 0 where none is asked for
        number = min(max(round(time), 1), len(self.GetTimestepValues()))
        with self._messages():
            output.ShallowCopy(self._step(number))
            if IN_PARAVIEW:
                _let_colours_follow(*output.GetScalarRange())
        output.GetInformation().Set(output.DATA_TIME_STEP(), number)
        return 1

    def _open(self) -> cadkl.Field:
        raise NotImplementedError

    def _mode_count(self) -> int:
        raise NotImplementedError

    def _options(self, group: tuple[Setting, ...]) -> dict[str, Any]:
        return {item.keyword: self._values[item.name] for item in group
                if str(self._values[item.name]).strip() not in ("", "auto", "None")
                and (not item.shown or self._values[item.shown[0]] in item.shown[1])}

    def _kept(self, stage: str, key: object, make: Callable[[], Any]) -> Any:
        if stage not in self._stages or self._stages[stage][0] != key:
            self._stages[stage] = key, make()
        return self._stages[stage][1]

    def _field(self) -> cadkl.Field:
        path = self._values["FileName"]
        key = path, _stamp(path), self._options(self.GROUPS.get("Covariance", ()))
        field: cadkl.Field = self._kept("field", key, self._open)
        return field

    def _sampler(self, stage: str, field: cadkl.Field, options: dict[str, Any]) -> cadkl.Sampler:
        sampler: cadkl.Sampler = self._kept(stage, (field, options, _stamp(options.get("on"))),
                                            lambda: field.sampler(progress=self._report, **options))
        return sampler

    def _step(self, number: int) -> Any:
        field, options = self._field(), self._options(PLACING + LAW)
        sampler = self._sampler("sampler", field, {**options, "displace": False})
        grid = vtkUnstructuredGrid()
        grid.ShallowCopy(self._kept("grid", sampler, lambda: _grid(sampler.mesh)))
        at_cells = options["at"] == "cells"
        data = grid.GetCellData() if at_cells else grid.GetPointData()

        def padded(name: str, values: Any, filler: float = np.nan) -> Any:
            """The last points may stand in for mid-side nodes that a deck leaves out."""
            lacking = (grid.GetNumberOfCells() if at_cells else grid.GetNumberOfPoints()) - len(values)
            return _array(name, np.concatenate([values, np.full((lacking, *values.shape[1:]), filler)]))

        facts: dict[str, Any] = {"eigenvalues": field.eigenvalues, "error_estimate": field.error_estimate,
                                 "variance_kept": 1 - field.variance_error}
        if self._values["Show"] == "samples":
            draw: dict[str, Any] = {"first": number, "seed": self._options(STEPPING).get("seed"),
                                    "progress": self._report}
            data.SetScalars(padded(ARRAY, sampler.sample(**draw)[0]))
            if options["displace"]:
                shifts = self._sampler("mover", field, options).sample(**draw)[0]
                data.SetVectors(padded("displacement", shifts, 0))
        else:
            modes, missed = self._kept("modes", sampler, lambda: (
                sampler.modes(progress=self._report), sampler.variance_error(progress=self._report)))
            data.SetScalars(padded(ARRAY, modes[:, number - 1]))
            data.AddArray(padded("variance_error", missed))
            facts["eigenvalue"] = field.eigenvalues[number - 1]
        for name, value in facts.items():
            grid.GetFieldData().AddArray(_array(name, value))
        return grid

    def _report(self, stage: str, fraction: float) -> None:
        self.SetProgressText(stage)
        self.UpdateProgress(fraction)
        if self.GetAbortExecute():
            raise _Aborted

    def _in_panel_words(self, message: object) -> str:
        labels = {item.keyword: item.label for item in self._settings}
        text: str = re.sub(r"`(\w+)`", lambda word: labels.get(str(word[1]), word[0]), str(message))
        return f"cadkl: {text}\n"

    @contextlib.contextmanager
    def _messages(self) -> Iterator[None]:
        window = vtkOutputWindow.GetInstance()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", cadkl.Warning)
            try:
                yield
            except cadkl.Error as error:
                window.DisplayErrorText(self._in_panel_words(error))
            except _Aborted:
                pass
        for message in dict.fromkeys(self._in_panel_words(warning.message) for warning in caught):
            window.DisplayWarningText(message)


class ModelReader(_Reader):
    GROUPS = {"Covariance": SOLVING, **_Reader.GROUPS}

    def _open(self) -> cadkl.Field:
        options = self._options(SOLVING)
        if options["kernel"] == "formula":
            del options["kernel"]
        return cadkl.solve(self._values["FileName"], progress=self._report, **options)

    def _mode_count(self) -> int:
        return int(self._values["Modes"])


class FieldReader(_Reader):
    def _open(self) -> cadkl.Field:
        return cadkl.load(self._values["FileName"], progress=False)

    def _mode_count(self) -> int:
        return len(self._field().eigenvalues)


def _property_xml(setting: Setting) -> str:
    is_text = isinstance(setting.default, str)
    inner = f"<Documentation>{escape(setting.help)}</Documentation>"
    hints = ""
    if setting.choices:
        items = "".join(f'<String value="{choice}"/>' for choice in setting.choices)
        inner += f'<StringListDomain name="list">{items}</StringListDomain>'
    elif isinstance(setting.default, bool):
        inner += '<BooleanDomain name="bool"/>'
    elif setting.keyword == "on":
        inner += '<FileListDomain name="files"/>'
    if setting.shown:
        hints = (f'<Hints><PropertyWidgetDecorator type="GenericDecorator" mode="visibility" '
                 f'property="{setting.shown[0]}" values="{" ".join(setting.shown[1])}"/></Hints>')
    tag = "StringVectorProperty" if is_text else "IntVectorProperty"
    default = setting.default if is_text else int(setting.default)
    return (f'<{tag} name="{setting.name}" label="{setting.label}" command="Set" '
            f'initial_string="{setting.name}" number_of_elements="1" default_values="{default}" '
            f'panel_visibility="{"advanced" if setting.advanced else "default"}">{inner}{hints}</{tag}>')


def panel_xml(reader: type[_Reader]) -> str:
    """Its properties, for ParaView's server manager."""
    parts = ['<StringVectorProperty name="FileName" command="Set" initial_string="FileName" '
             'number_of_elements="1" panel_visibility="never"><FileListDomain name="files"/>'
             '</StringVectorProperty>',
             '<DoubleVectorProperty name="TimestepValues" information_only="1" repeatable="1">'
             '<TimeStepsInformationHelper/></DoubleVectorProperty>']
    for label, group in reader.GROUPS.items():
        members = "".join(f'<Property name="{setting.name}"/>' for setting in group)
        parts += [*map(_property_xml, group), f'<PropertyGroup label="{label}">{members}</PropertyGroup>']
    return "".join(parts)


def _register(reader: type[_Reader], label: str, description: str, endings: str) -> None:
    from paraview.util.vtkAlgorithm import smproperty, smproxy
    smproperty.xml(panel_xml(reader))(reader)
    smproxy.reader(description, f"{endings} {endings.upper()}", name=label.replace(" ", ""), label=label,
                   support_reload=False)(reader)


def load(namespace: dict[str, Any] | None = None) -> None:
    """As ParaView's LoadPlugin(), but it also serves ParaView 5.11.0 on Python 3.11, as in Debian 12. Its
    loader of plug-ins imports a function that this Python has dropped."""
    from paraview.simple import LoadPlugin
    vars(inspect).setdefault("getargspec", inspect.getfullargspec)
    LoadPlugin(str(Path(__file__).resolve()), ns=namespace)


if IN_PARAVIEW:
    _register(ModelReader, "cadkl Model Reader", "CAD models for cadkl", "step stp iges igs xml")
    _register(FieldReader, "cadkl Field Reader", "Stored fields of cadkl", "h5")
