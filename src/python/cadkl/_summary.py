"""A field in words, and its spectrum as a picture for notebooks."""
from __future__ import annotations

import html
import math
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from ._field import Field

_MEASURES = {"curve": ("length", ""), "surface": ("area", "²"), "volume": ("volume", "³")}
_WIDTH, _HEIGHT, _LEFT, _TOP, _BOTTOM = 420, 190, 48, 20, 34  # of the picture and its margins, in pixels
_MOST_LABELS = 6


def _covariance(field: Field) -> str:
    options = field.options
    if "covariance" in options:
        return "a function" if options["covariance"] == "callback" else str(options["covariance"])
    lengths = options["length"][:1] if len(set(options["length"])) == 1 else options["length"]
    sigma = options.get("sigma", 1)
    return (f"{options['kernel']}" + (f" with nu = {options['nu']:g}" if options.get("nu") else "")
            + f", length {', '.join(f'{length:g}' for length in lengths)} {field.unit}".rstrip()
            + f", sigma {sigma if isinstance(sigma, str) else format(sigma, 'g')}")


def _error(field: Field) -> str:
    if math.isnan(field.error_estimate):
        return "not estimated for a fixed discretisation"
    missed = "" if field.converged else "; the tolerance was NOT reached"
    return f"{field.error_estimate:.1e} (relative, estimated){missed}"


def _mode_error(field: Field) -> str:
    if math.isnan(field.mode_error):
        return "not estimated"
    return (f"{100 * field.mode_error:.2g}% (root mean square), "
            f"{100 * field.mode_point_error:.2g}% of the peak at single points")


def rows(field: Field) -> dict[str, str]:
    measure, power = _MEASURES[field.domain]
    unit = f" {field.unit}{power}" if field.unit else ""
    share = field.eigenvalues.sum() / field.total_variance
    return {"Domain": f"{field.domain}, {measure} {field.measure:.6g}{unit}",
            "Covariance": _covariance(field),
            "Modes": f"{len(field.eigenvalues)}, with {share:.1%} of the variance",
            "Eigenvalue error": _error(field),
            "Mode error": _mode_error(field)}


def _spectrum(field: Field) -> str:
    """The eigenvalues on a logarithmic scale, in the colour of the page's text."""
    powers = np.log10(np.maximum(field.eigenvalues, np.finfo(float).tiny))
    low, high, count = int(np.floor(powers.min())), int(np.floor(powers.max())) + 1, len(powers)

    def x(mode: int) -> float:
        return _LEFT + (_WIDTH - _LEFT - 10) * (mode - 0.5) / count

    def y(power: float) -> float:
        return _TOP + (_HEIGHT - _TOP - _BOTTOM) * (high - power) / (high - low)

    parts = [f'<text x="0" y="10">eigenvalue</text><text x="{x(count // 2 + 1):.0f}" y="{_HEIGHT - 2}" '
             'text-anchor="middle">mode</text>']
    parts += [f'<path d="M{_LEFT} {y(power):.1f}H{_WIDTH}" stroke="currentColor" opacity="0.2"/>'
              f'<text x="{_LEFT - 6}" y="{y(power) + 4:.1f}" text-anchor="end">{10.0 ** power:g}</text>'
              for power in range(high, low - 1, -math.ceil((high - low) / _MOST_LABELS))]
    parts += [f'<text x="{x(mode):.1f}" y="{_HEIGHT - _BOTTOM + 16}" text-anchor="middle">{mode}</text>'
              for mode in sorted({1, *(count * k // 4 or 1 for k in range(1, 5))})]
    parts += [
        f'<circle cx="{x(mode):.1f}" cy="{y(power):.1f}" r="2.5" fill="#2a7ab9">'
        f"<title>mode {mode}: {10 ** power:.6g}</title></circle>" for mode, power in enumerate(powers, 1)
    ]
    return (f'<svg width="{_WIDTH}" height="{_HEIGHT}" fill="currentColor" font-size="11" role="img" '
            f'aria-label="The eigenvalues">{"".join(parts)}</svg>')


def as_html(field: Field) -> str:
    cell = 'style="text-align: left"'
    table = "".join(f"<tr><th {cell}>{name}</th><td {cell}>{html.escape(text)}</td></tr>"
                    for name, text in rows(field).items())
    return f"<div><table>{table}</table>{_spectrum(field)}</div>"
