"""Gates that Braket, Qiskit, Cirq and pytket call without defining them.

Each definition is valid in both versions of OpenQASM, and exact, including its global phase where
`ctrl @` could reveal it. A gate is listed after those that it uses.
"""

import re
from collections.abc import Collection

_ZZ = "cx a, b; rz(theta) b; cx a, b;"
_DEFINITIONS = {
    "u": "(theta, phi, lam) a { U(theta, phi, lam) a; }",
    "sxdg": "a { h a; sdg a; h a; }",
    "rzz": f"(theta) a, b {{ {_ZZ} }}",
    "rxx": f"(theta) a, b {{ h a; h b; {_ZZ} h a; h b; }}",
    "ryy": f"(theta) a, b {{ rx(pi/2) a; rx(pi/2) b; {_ZZ} rx(-pi/2) a; rx(-pi/2) b; }}",
    "rzx": f"(theta) a, b {{ h b; {_ZZ} h b; }}",
    "cu1": "(theta) a, b { cp(theta) a, b; }",
    "cu3": "(theta, phi, lam) a, b { cu(theta, phi, lam, 0) a, b; }",
    "csx": "a, b { h b; cp(pi/2) a, b; h b; }",
    "ccz": "a, b, c { h c; ccx a, b, c; h c; }",
    "iswap": "a, b { s a; s b; h a; cx a, b; cx b, a; h b; }",
    "ecr": "a, b { s a; sx b; cx a, b; x a; rz(pi/2) a; sdg a; }",
    "r": "(theta, phi) a { rz(-phi) a; rx(theta) a; rz(phi) a; }",
    # Braket's names.
    "i": "a { }",
    "si": "a { sdg a; }",
    "ti": "a { tdg a; }",
    "v": "a { sx a; }",
    "vi": "a { sxdg a; }",
    "cv": "a, b { csx a, b; }",
    "cnot": "a, b { cx a, b; }",
    "ccnot": "a, b, c { ccx a, b, c; }",
    "phaseshift": "(theta) a { p(theta) a; }",
    "cphaseshift": "(theta) a, b { cp(theta) a, b; }",
    "cphaseshift00": "(theta) a, b { x a; x b; cp(theta) a, b; x a; x b; }",
    "cphaseshift01": "(theta) a, b { x a; cp(theta) a, b; x a; }",
    "cphaseshift10": "(theta) a, b { x b; cp(theta) a, b; x b; }",
    "pswap": "(theta) a, b { cx a, b; p(theta) b; cx b, a; cx a, b; }",
    "xx": "(theta) a, b { rxx(theta) a, b; }",
    "yy": "(theta) a, b { ryy(theta) a, b; }",
    "zz": "(theta) a, b { rzz(theta) a, b; }",
    "xy": "(theta) a, b { rx(pi/2) a; rx(pi/2) b; cx a, b; rx(-theta/2) a; rz(-theta/2) b; "
    "cx a, b; rx(-pi/2) a; rx(-pi/2) b; }",
    "prx": "(theta, phi) a { r(theta, phi) a; }",
    "gpi": "(phi) a { rz(-phi) a; x a; rz(phi) a; }",
    "gpi2": "(phi) a { r(pi/2, phi) a; }",
    "ms": "(phi, lam, theta) a, b { rz(-phi) a; rz(-lam) b; rxx(theta) a, b; rz(phi) a; "
    "rz(lam) b; }",
}


def missing_definitions(called: Collection[str], defined: Collection[str]) -> dict[str, str]:
    """The definitions, by name and in order, that a file needs for the gates that it calls."""
    needed = set(called)
    found = {}
    for name, rest in reversed(_DEFINITIONS.items()):
        if name in needed and name not in defined:
            found[name] = f"gate {name} {rest}"
            needed.update(re.findall(r"[{;] (\w+)", rest))
    return dict(reversed(found.items()))
