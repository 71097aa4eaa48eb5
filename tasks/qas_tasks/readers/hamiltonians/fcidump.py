"""Reading molecular integrals in the FCIDUMP format of Knowles and Handy."""

import re

import numpy as np

import qas_bench as qb
from qas_tasks.readers.hamiltonians.fermions import integral_terms
from qas_tasks.readers.hamiltonians.terms import TermList

MAX_ORBITALS = 20
START = re.compile(r"^[ \t]*[&$]FCI\b", re.IGNORECASE | re.MULTILINE)
_END = re.compile(r"[&$]END|/|^\s*[&$]\s*$", re.IGNORECASE | re.MULTILINE)

_Integral = tuple[float, int, int, int, int]


def parse_fcidump(text: str) -> TermList:
    """The qubit Hamiltonian of the integrals in `text`, with the header's electrons and spin."""
    start = START.search(text)
    if not start or not (end := _END.search(text, start.end())):
        raise qb.InputError("the FCIDUMP header must run from &FCI to &END or /")
    header = dict(re.findall(r"(\w+)\s*=\s*([-.\w]+)", text[start.end() : end.start()].upper()))
    orbitals, electrons = _header_integer(header, "NORB"), _header_integer(header, "NELEC")
    spin = _header_integer(header, "MS2") if "MS2" in header else electrons % 2
    if not 0 < orbitals <= MAX_ORBITALS:
        raise qb.InputError(
            f"NORB={orbitals} is beyond the limit of {MAX_ORBITALS} orbitals; "
            "write the integrals of an active space"
        )
    up, odd = divmod(electrons + spin, 2)
    if odd or not (0 <= up <= orbitals and 0 <= electrons - up <= orbitals):
        raise qb.InputError(f"NELEC={electrons} with MS2={spin} does not fit NORB={orbitals}")
    if header.get("UHF", "F").strip(".").startswith("T"):
        raise qb.InputError("UHF=.TRUE. lists spin orbitals, which are not read; use RHF or ROHF")

    integrals = _integrals(text[end.end() :], text.count("\n", 0, end.end()) + 1, orbitals)
    if header.get("IUHF", "0") == "0":
        core, one_body, two_body = _tensors(integrals, orbitals)
        pairs = dict.fromkeys([(0, 0), (0, 1), (1, 0), (1, 1)], two_body)
        found = integral_terms(core, [one_body] * 2, pairs)
    else:
        found = _unrestricted(integrals, orbitals)
    found.electrons, found.spin = electrons, spin
    found.notes.append(
        f"the {orbitals} orbitals were mapped by Jordan-Wigner: qubits 2p and 2p+1 are orbital p "
        "with spin up and down"
    )
    if all(any(indices) for _, *indices in integrals):
        found.notes.append("no line gives the core energy (indices 0 0 0 0): is the file complete?")
    return found


def _header_integer(header: dict[str, str], name: str) -> int:
    if not re.fullmatch(r"-?[0-9]{1,9}", header.get(name, "")):
        raise qb.InputError(f"the FCIDUMP header needs {name}= with a whole number")
    return int(header[name])


def _integrals(body: str, first_line: int, orbitals: int) -> list[_Integral]:
    integrals = []
    for number, line in enumerate(body.split("\n"), first_line):
        if not (fields := line.partition("#")[0].replace(",", " ").split()):
            continue
        try:
            p, q, r, s = map(int, fields[1:])
            value = float(fields[0].lower().replace("d", "e"))
        except ValueError:
            raise qb.InputError(
                f"line {number} is not a real number and four indices: {line.strip()[:60]!r}"
            ) from None
        indices = [index for index in (p, q, r, s) if index]
        in_range = all(0 < index <= orbitals for index in indices)
        if not in_range or len(indices) == 3 or 0 in (p, q, r, s)[: len(indices)]:
            raise qb.InputError(f"line {number}: {p} {q} {r} {s} is no integral of NORB={orbitals}")
        integrals.append((value, p, q, r, s))
    if not integrals:
        raise qb.InputError("no integrals follow the FCIDUMP header")
    return integrals


def _tensors(
    integrals: list[_Integral], orbitals: int, same_spin: bool = True
) -> tuple[float, qb.Array, qb.Array]:
    """The core energy, h and (pq|rs), with the entries that symmetry lets a file leave out."""
    core, one_body, two_body = 0.0, np.zeros([orbitals + 1] * 2), np.zeros([orbitals + 1] * 4)
    for value, p, q, r, s in integrals:
        if r:
            for left in ((p, q), (q, p)):
                for right in ((r, s), (s, r)):
                    two_body[left + right] = value
                    if same_spin:
                        two_body[right + left] = value
        elif q:
            one_body[p, q] = one_body[q, p] = value
        elif not p:  # A line with one index holds an orbital's energy, which is not needed.
            core = value
    return core, one_body[1:, 1:], two_body[1:, 1:, 1:, 1:]


def _unrestricted(integrals: list[_Integral], orbitals: int) -> TermList:
    """Molpro's layout: (up|up), (down|down), (up|down), h up and h down, parted by zero lines."""
    blocks: list[list[_Integral]] = [[]]
    for integral in integrals:
        blocks[-1].append(integral)
        if not any(integral[1:]):
            blocks.append([])
    if len(blocks) != 7:
        raise qb.InputError("with IUHF=1, five blocks and the core energy must each end in 0 0 0 0")
    up, down, mixed, h_up, h_down, core = (
        _tensors(block, orbitals, same_spin=index != 2) for index, block in enumerate(blocks[:6])
    )
    pairs = {(0, 0): up[2], (1, 1): down[2], (0, 1): 2 * mixed[2]}
    return integral_terms(core[0], [h_up[1], h_down[1]], pairs)
