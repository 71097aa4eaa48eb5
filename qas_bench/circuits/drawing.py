"""A picture of a circuit: how the data enters, the gates, and which qubits are read.

Qiskit draws a gate on distant qubits as one box over all the wires between. Here each wire that
a gate acts on gets a mark of its own, and a line joins them.
"""

import io
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Arc, Circle, FancyBboxPatch

from qas_bench.circuits.circuit import Circuit, Section
from qas_bench.circuits.definitions import GateDefinition
from qas_bench.circuits.gates import CONTROLLED
from qas_bench.circuits.operations import Angle, FeatureAngle, Gate, Slot, angle_value, light_cone
from qas_bench.types import Array

MAX_GATES, MAX_WIRES = 240, 24
_MAX_COLUMNS = 32
_INCHES = 0.5
_INK, _DATA, _TRAINED, _FIXED, _UNREAD = "#22303f", "#f6cfa6", "#bcd6f0", "#e4e8ec", "#ffffff"
_LEGEND = {
    _DATA: "takes the input",
    _TRAINED: "trained",
    _FIXED: "fixed",
    _UNREAD: "cannot reach the readout",
}
_CONTROL, _TARGET, _METER = "●", "⊕", "meter"
_FAINT, _PANEL_FILL, _ACCENT = "#c5ccd3", "#f1f4f8", "#1f5fa6"
_PANEL, _HEADING, _OUTLINE = range(3)
"""The depths of sections, named after how they are drawn."""
_GAPS = {_PANEL: 0.7, _HEADING: 0.35, _OUTLINE: 0.15}
_HEADROOM = 1.6


@dataclass
class _Symbol:
    """One gate as it is drawn: a mark on each of its wires, and labels for its condition."""

    marks: dict[int, str]
    colour: str
    conditions: dict[int, str] = field(default_factory=dict)

    @property
    def wires(self) -> list[int]:
        return [*self.marks, *self.conditions]

    @property
    def span(self) -> range:
        return range(min(self.wires), max(self.wires) + 1)


Column = list[_Symbol]


class _Frame(NamedTuple):
    """A section as it is drawn."""

    depth: int
    label: str
    columns: range
    qubits: Sequence[int]


def draw_circuit(
    circuit: Circuit,
    angles: Array | None,
    read: Sequence[int] = (),
    encoding: Circuit | None = None,
    amplitudes: bool = False,
    sections: Sequence[Section] = (),
) -> Figure:
    """Draw `circuit` at `angles`. A very long or wide circuit is cut short.

    Args:
        circuit: What to draw.
        angles: Its trained angles. Without them, each slot is shown by its number.
        read: The qubits that are measured at the end.
        encoding: The gates that come first. Their parameters are a row's features.
        amplitudes: Whether the input is given as amplitudes, before any `encoding`.
        sections: The circuit's structure. It is shown if they hold all of its gates, in order.
    """
    start = _input_symbols(circuit, encoding, amplitudes)
    by_gate = _symbols(circuit, angles, read)
    used = {wire for symbol in chain(start, *by_gate) for wire in symbol.wires}
    if len(read) < circuit.width:  # Where all qubits are read, the idle ones stay hidden.
        used.update(read)
    wires = sorted(used) or [0]
    cuts = []
    if len(wires) > MAX_WIRES:
        cuts.append(f"The first {MAX_WIRES} of {len(wires)} qubits.")
        wires = wires[:MAX_WIRES]
        start = _up_to_wire(start, wires[-1])
        by_gate = [_up_to_wire(symbols, wires[-1]) for symbols in by_gate]
    end = [_Symbol({qubit: _METER}, _FIXED) for qubit in read if qubit in wires]
    shown = [position for position, symbols in enumerate(by_gate) if symbols]
    if len(shown) > MAX_GATES:
        cuts.append(f"The first {MAX_GATES} of {len(shown)} gates.")
        by_gate, end = by_gate[: shown[MAX_GATES]], []
    layout = _Layout()
    layout.add(start[:MAX_GATES])
    covered = [position for section in sections for position in section.gates]
    if covered == list(range(len(circuit.gates))):
        for section in sections:
            layout.add_section(section, by_gate)
    else:
        layout.add(list(chain.from_iterable(by_gate)))
    layout.add(end)
    return _figure(layout, wires, " ".join(cuts))


def as_png(figure: Figure) -> bytes:
    """Render `figure` as the bytes of a PNG file."""
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=100, bbox_inches="tight")
    return image.getvalue()


def _input_symbols(circuit: Circuit, encoding: Circuit | None, amplitudes: bool) -> list[_Symbol]:
    """The symbols that show how the input state is made."""
    symbols = []
    if amplitudes:
        symbols.append(_Symbol(dict.fromkeys(range(circuit.qubits), "ψ"), _DATA))
    # A wider encoding is a way to test the circuit, as Bell pairs are for a unitary.
    if encoding and encoding.qubits <= circuit.qubits:
        for gate in encoding.gates:
            symbols.append(_symbol(gate, _DATA if gate.slots else _FIXED, _input_text))
    return symbols


def _up_to_wire(symbols: Sequence[_Symbol], last: int) -> list[_Symbol]:
    return [symbol for symbol in symbols if max(symbol.wires) <= last]


def _symbols(circuit: Circuit, angles: Array | None, read: Sequence[int]) -> list[list[_Symbol]]:
    """For each gate, the measurements that it waits for and then its own symbol."""

    def text(angle: Angle) -> str:
        if isinstance(angle, FeatureAngle):
            return f"x{angle.features[0]}" if len(set(angle.features)) == 1 else "w·x"
        if angles is None and isinstance(angle, Slot):
            return f"θ{angle.number}"
        return f"{angle_value(angle, angles, ()):.2f}"

    # Copies, so that equal gates in different places can be told apart.
    gates = [gate._replace() for gate in circuit.gates]
    reaching = set(map(id, light_cone(gates, read or range(circuit.width))))
    by_gate = []
    measured: set[int] = set()
    for gate in gates:
        condition_qubits = gate.when.qubits if gate.when else ()
        symbols = [
            _Symbol({qubit: _METER}, _FIXED) for qubit in condition_qubits if qubit not in measured
        ]
        measured.update(condition_qubits)
        symbols.append(_symbol(gate, _colour(gate) if id(gate) in reaching else _UNREAD, text))
        by_gate.append(symbols)
    return by_gate


def _colour(gate: Gate) -> str:
    if any(isinstance(angle, FeatureAngle) for angle in gate.angles):
        return _DATA
    return _TRAINED if gate.slots else _FIXED


def _input_text(angle: Angle) -> str:
    return f"x{angle.number}" if isinstance(angle, Slot) else f"{angle:.2f}"


def _is_controlled(gate: Gate) -> bool:
    """Whether the gate is named `c…` and does nothing while its first qubit is 0."""
    if not isinstance(gate.name, GateDefinition):
        return gate.name in CONTROLLED
    if not gate.name.startswith("c") or len(gate.qubits) != 2:
        return False
    matrix = gate.name.matrix(np.ones(len(gate.angles)))
    return bool(np.allclose(matrix[:2], matrix[0, 0] * np.eye(2, 4)))


def _symbol(gate: Gate, colour: str, text: Callable[[Angle], str]) -> _Symbol:
    name = str(gate.name)
    controlled = _is_controlled(gate)
    label = (name[1:] if controlled else name).upper()[:5]
    if len(gate.angles) == 1:
        label += "\n" + text(gate.angles[0])
    marks = dict.fromkeys(gate.qubits, {"cx": _TARGET, "cz": _CONTROL}.get(name, label))
    if controlled:
        marks[gate.qubits[0]] = _CONTROL
    conditions = {}
    if gate.when:
        for place, qubit in enumerate(reversed(gate.when.qubits)):
            bits = [str(outcome >> place & 1) for outcome in gate.when.outcomes]
            conditions[qubit] = "if\n" + (",".join(bits) if len(bits) < 4 else "…")
    return _Symbol(marks, colour, conditions)


def _columns(symbols: Sequence[_Symbol]) -> list[Column]:
    """Arrange the symbols in columns, each as far left as it can go."""
    columns: list[Column] = []
    filled: dict[int, int] = {}
    for symbol in symbols:
        place = max(filled.get(wire, 0) for wire in symbol.span)
        filled |= dict.fromkeys(symbol.span, place + 1)
        if place == len(columns):
            columns.append([])
        columns[place].append(symbol)
    return columns


class _Layout:
    """Columns of symbols from left to right, and the frames of the sections among them."""

    def __init__(self) -> None:
        self.columns: list[Column] = []
        self.frames: list[_Frame] = []

    def add(self, symbols: Sequence[_Symbol]) -> None:
        """Append symbols that belong to no section."""
        self.columns += _columns(symbols)

    def add_section(self, section: Section, by_gate: Sequence[Column], depth: int = _PANEL) -> None:
        """Append a section in columns of its own. `by_gate` has the symbols of each gate."""
        first = len(self.columns)
        if not section.parts:
            self.add(_within(section, by_gate))
        elif depth == _PANEL:
            for part in section.parts:
                self.add_section(part, by_gate, _HEADING)
        else:
            self._add_blocks(section.parts, by_gate)
        if columns := range(first, len(self.columns)):
            self.frames.append(_Frame(depth, section.label, columns, section.qubits))

    def rows(self) -> list[range]:
        """The columns of each row. Rows are about equally long, and end with a section if near."""
        count = len(self.columns)
        length = math.ceil(count / math.ceil(count / _MAX_COLUMNS)) if count else 1
        rows, first = [], 0
        while count - first > (_MAX_COLUMNS if self.frames else length):
            stop = self._section_end_near(first + length, reach=length // 4)
            rows.append(range(first, stop))
            first = stop
        if first < count or not rows:
            rows.append(range(first, count))
        return rows

    def ends_in_frame(self) -> bool:
        """Whether the last column belongs to a section."""
        return any(frame.columns.stop == len(self.columns) for frame in self.frames)

    def places(self, row: range) -> dict[int, float]:
        """The x of each column of `row`, with gaps where frames meet."""
        gaps: dict[int, float] = {}
        for frame in self.frames:
            for column in (frame.columns.start, frame.columns.stop):
                gaps[column] = max(gaps.get(column, 0), _GAPS[frame.depth])
        places, x = {}, 0.0
        for column in row:
            x += gaps.get(column, 0)
            places[column] = x
            x += 1
        return places

    def _section_end_near(self, column: int, reach: int) -> int:
        """The end of the outermost section that ends within `reach` of `column`, or `column`."""
        ends = [
            (frame.depth, abs(frame.columns.stop - column), frame.columns.stop)
            for frame in self.frames
            if abs(frame.columns.stop - column) <= reach
        ]
        return min(ends)[2] if ends else column

    def _add_blocks(self, blocks: Sequence[Section], by_gate: Sequence[Column]) -> None:
        """Append blocks as rectangles, each as far left as it can go."""
        first = len(self.columns)
        filled: dict[int, int] = {}
        for block in blocks:
            if not (symbols := _within(block, by_gate)):
                continue
            span = range(min(s.span.start for s in symbols), max(s.span.stop for s in symbols))
            own = _columns(symbols)
            start = max(filled.get(wire, first) for wire in span)
            columns = range(start, start + len(own))
            filled |= dict.fromkeys(span, columns.stop)
            self.columns += [[] for _ in range(columns.stop - len(self.columns))]
            for place, column in zip(columns, own, strict=True):
                self.columns[place] += column
            self.frames.append(_Frame(_OUTLINE, block.label, columns, span))


def _within(section: Section, by_gate: Sequence[Column]) -> list[_Symbol]:
    return list(chain.from_iterable(by_gate[section.gates.start : section.gates.stop]))


def _figure(layout: _Layout, wires: Sequence[int], title: str) -> Figure:
    rows, columns = [layout.places(row) for row in layout.rows()], layout.columns
    headroom = _HEADROOM if layout.frames else 0
    pitch = len(wires) + 1 + headroom
    length = max(max(row.values(), default=0) + 1 for row in rows)
    width, height = max(length, 10) + 2, len(rows) * pitch + 0.6
    figure = Figure(figsize=(width * _INCHES, height * _INCHES))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-1.7, width - 1.7), ylim=(height - 0.7, -0.7))
    axes.set_axis_off()
    for number, places in enumerate(rows):
        heights = {wire: number * pitch + headroom + i for i, wire in enumerate(wires)}
        continued = number < len(rows) - 1
        overhang = 0.7 if continued or layout.ends_in_frame() else 0.3
        end = max(places.values(), default=-1) + overhang
        _draw_wires(axes, layout, places, heights, end)
        for frame in layout.frames:
            _draw_frame(axes, frame, places, heights)
        for column, x in places.items():
            for symbol in columns[column]:
                _draw_symbol(axes, symbol, x, heights)
    colours = {symbol.colour for column in columns for symbol in column}
    keys = {
        meaning: FancyBboxPatch((0, 0), 1, 1, fc=colour, ec=_INK, lw=0.5)
        for colour, meaning in _LEGEND.items()
        if colour in colours
    }
    if keys:
        axes.legend(keys.values(), keys, loc="lower left", ncols=4, frameon=False, fontsize=8)
    axes.set_title(title, size=10)
    return figure


def _draw_wires(
    axes: Axes,
    layout: _Layout,
    places: dict[int, float],
    heights: dict[int, float],
    end: float,
) -> None:
    """Draw the wires of one row up to `end`, faintly in the panels that do not use them."""
    panels = []
    for frame in layout.frames:
        xs = [places[column] for column in frame.columns if column in places]
        if frame.depth == _PANEL and xs:
            panels.append((xs[0] - _GAPS[_PANEL] - 0.5, min(xs[-1] + 0.5, end), frame.qubits))
    used_until = {w: x for c, x in places.items() for s in layout.columns[c] for w in s.marks}
    for wire, y in heights.items():
        axes.text(-0.85, y, f"q{wire}", ha="right", va="center", size=9, color=_INK)
        x = -0.7
        for left, right, qubits in panels:
            if wire not in qubits:
                left = max(x, left)
                axes.hlines([y, y], [x, left], [left, right], [_INK, _FAINT], lw=0.8)
                x = right
        retired = panels and wire not in panels[-1][2] and used_until.get(wire, x) <= x
        axes.hlines(y, x, end, _FAINT if retired else _INK, lw=0.8)


def _draw_frame(
    axes: Axes, frame: _Frame, places: dict[int, float], heights: dict[int, float]
) -> None:
    """Draw the part of `frame` that lies in one row."""
    xs = [places[column] for column in frame.columns if column in places]
    if not xs:
        return
    left, right = xs[0], xs[-1]
    top, bottom = min(heights.values()), max(heights.values())

    def box(top: float, bottom: float, margin: float, **style: Any) -> None:
        shape = f"round,pad={margin},rounding_size=0.2"
        axes.add_artist(FancyBboxPatch((left, top), right - left, bottom - top, shape, **style))

    if frame.depth == _PANEL:
        box(top - 1.0, bottom, 0.7, fc=_PANEL_FILL, ec="none", zorder=0)
        style: dict[str, Any] = {"size": 9, "weight": "bold", "color": _ACCENT, "va": "bottom"}
        axes.text(left - 0.65, top - 1.8, frame.label, **style)
    elif frame.depth == _HEADING:
        axes.hlines(top - 0.7, left - 0.45, right + 0.45, _ACCENT, lw=1)
        axes.text(
            (left + right) / 2, top - 0.82, frame.label, ha="center", va="bottom", size=7.5, c=_INK
        )
    else:
        ys = [heights[wire] for wire in frame.qubits if wire in heights]
        box(min(ys), max(ys), 0.46, fc="white", ec=_ACCENT, lw=0.6, zorder=0.5)


def _draw_symbol(axes: Axes, symbol: _Symbol, x: float, heights: dict[int, float]) -> None:
    ink = "#a3abb3" if symbol.colour == _UNREAD else _INK
    ends = [heights[wire] for wire in symbol.marks]
    if len(ends) > 1:
        axes.vlines(x, min(ends), max(ends), ink, lw=1.6)
    for wire, text in symbol.conditions.items():
        axes.vlines(x, heights[wire], ends[0], ink, lw=0.8, linestyles="dashed")
        box = {"fc": "white", "ec": "none", "pad": 1}
        axes.text(x, heights[wire], text, ha="center", va="center", size=7, color=ink, bbox=box)
    for y, mark in zip(ends, symbol.marks.values(), strict=True):
        if mark == _CONTROL:
            axes.add_artist(Circle((x, y), 0.11, color=ink, zorder=3))
        elif mark == _TARGET:
            axes.add_artist(Circle((x, y), 0.24, fill=False, ec=ink, lw=1.4, zorder=3))
            axes.plot([x - 0.24, x + 0.24, x, x, x], [y, y, y, y - 0.24, y + 0.24], c=ink, lw=1.4)
        else:
            style: dict[str, Any] = {"fc": symbol.colour, "ec": ink, "lw": 0.8, "zorder": 3}
            axes.add_artist(
                FancyBboxPatch((x - 0.3, y - 0.26), 0.6, 0.52, "round,pad=0.1", **style)
            )
            if mark == _METER:
                axes.add_artist(Arc((x, y + 0.15), 0.55, 0.55, theta1=180, theta2=360, zorder=4))
                axes.plot([x, x + 0.2], [y + 0.15, y - 0.22], c=ink, lw=1, zorder=4)
            else:
                axes.text(x, y, mark, ha="center", va="center", size=7, color=ink, zorder=4)
