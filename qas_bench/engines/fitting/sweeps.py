"""Fitting eight circuits at once, one in each SIMD lane, by sweeps that update a gate at a time.

A quaternion (w, x, y, z) stands for the one-qubit gate w - i(xX + yY + zZ). A CZ with any
one-qubit gates around it is then the block

    c u⊗v + i s p⊗q,    with unit quaternions p ⊥ u and q ⊥ v, and c = s = √½.

With s = 0 the block holds one-qubit gates alone, and in between it is a controlled phase. The
overlap with the target is linear in (u, p), in (v, q) and in (c, s), so the best value of each has
a closed form once the rest of the circuit is contracted into a 4 x 4 environment. This is the
sweep of Kukliansky et al.'s QFactor, with both sides of a CZ updated together.
"""

from collections.abc import Collection, Sequence
from functools import lru_cache
from itertools import permutations

import numpy as np

from qas_bench.engines.fitting import quaternions as quat
from qas_bench.engines.fitting.arithmetic import (
    Quaternion,
    dot,
    four,
    larger,
    mix,
    root,
    smaller,
    unit,
)
from qas_bench.engines.fitting.fit import FULL, Fit, Pair, gather
from qas_bench.engines.jit import inlined, inner, kernel
from qas_bench.engines.native.packs import (
    Pack,
    empty_packs,
    load,
    madd,
    madd_conjugate,
    store,
    zero,
)
from qas_bench.errors import InputError
from qas_bench.types import Array

# A block is `BLOCK` packs (SIMD vectors), of which these are offsets. First come u, p, v and q,
# then c and s, the bounds of min(c, s) / max(c, s), and the u, p, v and q of the previous round.
COSINE, SINE, MIN_RATIO, MAX_RATIO, PREVIOUS, BLOCK = 16, 17, 18, 19, 20, 36
LANES = 8

_MOMENTUM = 0.85
_ANCHOR = 1e-3  # A pull toward the present value, for directions in which the overlap is flat.
_MAX_ROUNDS = 32
_HORIZON = 9  # For how many pairs of rounds a lane's rate of progress is extrapolated.
_SOLVED = 1e-9

_CZ = np.array([[0.5**0.5], [0.5**0.5], [1], [1]], dtype=np.float32)
_STRENGTHS = np.resize([0, FULL], LANES)  # A new controlled phase starts as nothing, or as a CZ.
_RELAXED = np.array([np.cos(_STRENGTHS), np.sin(_STRENGTHS), [0] * LANES, [1] * LANES])
_OFF = np.array([1, 0, 0, 0], dtype=np.float32)
_RANDOM_BLOCKS = 1024
_DITHER = 1e-7
"""The norm of the noise that is added to both states, about that of their rounding. With exact
zeros in them, amplitudes decay into subnormal numbers, which make a sweep several times slower."""


class SweepBatch:
    """Eight variants of a circuit, in the buffers of the sweep kernel for one target.

    Call `load`, `sweep` and `best` in that order. The last blocks never entangle, and hold the
    one-qubit gates at the circuit's end.
    """

    def __init__(self, qubits: int, start: Array, target: Array) -> None:
        self._qubits = qubits
        self._valid_pairs = set(permutations(range(qubits), 2))
        if qubits == 1:  # A block needs two qubits, so an idle one is added.
            start, target = (np.kron([[1], [0]], s.reshape(2, 1, -1)) for s in (start, target))
        width = max(qubits, 2)
        self._size = start.size
        self._strides = start.size >> np.arange(1, width + 1)
        self._tail = [(q % width, (q + 1) % width) for q in range(0, max(width, 3), 2)]
        self._start_and_target = empty_packs(2 * start.size, double=False, real=False)
        both = np.concatenate([start.ravel(), target.ravel()])
        parts = np.stack([both.real, both.imag], axis=1)
        parts += np.random.default_rng(0).normal(0, _DITHER / start.size**0.5, parts.shape)
        self._start_and_target[:] = parts[..., np.newaxis]
        self._scratch = empty_packs(32, double=False, real=False)
        self._states = empty_packs(0, double=False, real=False)
        self._losses = np.empty((2, LANES), dtype=np.float32)
        self._blocks_of = lru_cache(maxsize=8)(self._as_blocks)

    def load(
        self,
        layout: Sequence[int | Pair],
        parent: Fit | None,
        omit: Sequence[Collection[int]],
        relaxed: bool,
        rng: np.random.Generator,
    ) -> None:
        """Fill the lanes; `Fitter.fit` explains the arguments."""
        count = len(layout)
        parent_pairs = parent.pairs if parent else ()
        self._pairs = [parent_pairs[gate] if isinstance(gate, int) else gate for gate in layout]
        if not self._valid_pairs.issuperset(self._pairs):
            raise InputError(f"{self._pairs} are not all pairs of the {self._qubits} qubits")
        self._relaxed = relaxed
        chosen = (rng.random(count + len(self._tail)) * _RANDOM_BLOCKS).astype(int)
        self._blocks = blocks = _random_blocks()[chosen]
        blocks[:count, COSINE:PREVIOUS] = _RELAXED if relaxed else _CZ
        if parent:
            places = [j for j, gate in enumerate(layout) if isinstance(gate, int)]
            tail = range(-len(self._tail), 0)
            sources = [*(layout[j] for j in places), *tail]
            blocks[[*places, *tail], :MIN_RATIO] = self._blocks_of(parent)[sources]
        else:  # Rolling puts the random axes where the one-qubit gates are.
            blocks[count:, :COSINE] = np.roll(blocks[count:, :COSINE], 4, axis=1)
        if omit:
            lanes = [lane for lane in range(LANES) for _ in omit[lane % len(omit)]]
            places = [place for lane in range(LANES) for place in omit[lane % len(omit)]]
            blocks[places, COSINE:PREVIOUS, lanes] = _OFF
        self._wires = np.array(self._pairs + self._tail)
        if len(self._states) < (len(blocks) + 2) * self._size:
            self._states = empty_packs((len(blocks) + 10) * self._size, double=False, real=False)

    def sweep(self, threshold: float) -> tuple[float, int]:
        """Sweep while an infidelity below `threshold` seems in reach.

        Returns:
            The lowest infidelity, and the number of rounds.
        """
        blocks, parts = self._blocks.reshape(-1, LANES), self._scratch.reshape(-1, LANES)
        buffers = self._start_and_target, self._states, self._scratch, parts, self._losses
        odds = threshold / max(1 - threshold, 1e-9)
        rounds = _sweep(self._strides[self._wires], blocks, odds, *buffers)
        return float(self._losses[0].min()), rounds

    def best(self) -> Fit:
        """The circuit of the lowest infidelity."""
        lane = self._losses[0].argmin()
        blocks = self._blocks[:, :, lane].astype(float)
        on = blocks[:, MAX_RATIO].nonzero()[0]
        sides = blocks[:, :COSINE].reshape(-1, 2, 2, 4).copy()
        strengths = np.full(len(on), FULL)
        if self._relaxed:
            # Past the strength of a CZ a block is nearer to p⊗q than to u⊗v, so they trade places.
            strengths = np.arctan2(blocks[on, SINE], blocks[on, COSINE])
            past = on[strengths > FULL]
            sides[past] = sides[past, :, ::-1]
            sides[past, 0, 1] *= -1
            strengths = np.minimum(strengths, 2 * FULL - strengths)
        frames = np.empty((len(self._strides), 4))
        gather(self._wires, sides, frames)
        pairs, loss = tuple(self._pairs[j] for j in on.tolist()), float(self._losses[0, lane])
        return Fit(pairs, loss, self._relaxed, sides[on, :, 1], strengths, frames[: self._qubits])

    def _as_blocks(self, fit: Fit) -> Array:
        """The blocks of `fit`, up to their c and s, for broadcasting over the lanes."""
        count = len(fit.pairs)
        blocks = np.zeros((count + len(self._tail), MIN_RATIO), dtype=np.float32)
        sides = blocks[:, :COSINE].reshape(-1, 2, 2, 4)
        sides[:, :, 0, 0] = blocks[:, COSINE] = 1
        sides[:count, :, 1] = fit._axes
        blocks[:count, COSINE] = np.cos(fit._strengths)
        blocks[:count, SINE] = np.sin(fit._strengths)
        for qubit, end in enumerate(fit._ends):
            sides[count + qubit // 2, qubit % 2, 0] = end
        sides[count:, :, 1] = quat.product(quat.Z, sides[count:, :, 0])
        return blocks[..., np.newaxis]


@lru_cache(maxsize=1)
def _random_blocks() -> Array:
    """Blocks to draw from: off, without one-qubit gates, and with random axes in every lane."""
    axes = np.random.default_rng(0).normal(size=(_RANDOM_BLOCKS, 2, 3, LANES))
    axes /= np.linalg.norm(axes, axis=2, keepdims=True)
    blocks = np.zeros((_RANDOM_BLOCKS, BLOCK, LANES), dtype=np.float32)
    blocks[:, [0, 8, COSINE]] = 1
    blocks[:, 5:8], blocks[:, 13:16] = axes[:, 0], axes[:, 1]
    return blocks


@kernel
def _sweep(
    strides: Array,
    blocks: Array,
    threshold: float,
    ends: Array,
    states: Array,
    scratch: Array,
    parts: Array,
    losses: Array,
) -> int:
    """Improve `blocks` by rounds of a sweep forward and one back, and return how many it took.

    It goes on while some lane, at its present rate, would soon be clearly better than the best one
    is now, and below the threshold.

    Args:
        strides: For each block, how far apart the amplitudes of each of its qubits are.
        blocks: Real packs, `BLOCK` for each of at least two blocks.
        threshold: The odds, infidelity over fidelity, to get below.
        ends: Complex packs: the input state, then the target.
        states: Room for two more states than there are blocks.
        scratch: Room for 32 complex packs: an environment and a matrix.
        parts: The memory of `scratch`, seen as real packs.
        losses: Two real packs. The first gets the infidelities.
    """
    size, last = len(ends) // 2, len(strides) - 1
    for i in range(size):
        store(states, i, load(ends, i))
        store(states, (last + 2) * size + i, load(ends, size + i))
    for rounds in range(1, _MAX_ROUNDS + 1):
        for j in range(last + 1):
            _add_momentum(blocks, j * BLOCK, rounds > 2)
        _round(strides, blocks, states, size, scratch, parts)
        if rounds % 2:
            continue
        _infidelity(states, size, scratch, parts, losses)
        best = projected = np.inf
        for lane in range(LANES):
            odds = losses[0, lane] / max(1 - losses[0, lane], 1e-9) + 1e-20
            rate = odds / losses[1, lane] if rounds > 2 else 0.75
            best, projected = min(best, odds), min(projected, odds * rate**_HORIZON)
            losses[1, lane] = odds
        if projected > min(threshold, 0.95 * best) or best < _SOLVED:
            break
    return rounds


@inner
def _round(
    strides: Array, blocks: Array, states: Array, size: int, scratch: Array, parts: Array
) -> None:
    """Take the target back through the circuit, then sweep forward and back.

    Place j of `states` holds the state before block j, and place j + 2 the target taken back to
    after it. In the end, place 1 holds the target taken back to the start.
    """
    last = len(strides) - 1
    for phase in range(3):
        back = phase != 1
        blocks_to_visit = last + 1 if phase == 2 else last
        for step in range(blocks_to_visit):
            j = last - step if back else step
            first, second = strides[j, 0], strides[j, 1]
            if phase > 0:
                _environment(scratch, states, j * size, (j + 2) * size, size, first, second)
                _improve(blocks, j * BLOCK, parts)
            _matrix(blocks, j * BLOCK, parts, back)
            source = j + 2 if back else j
            _apply(scratch, states, source * size, (j + 1) * size, size, first, second)


@inner
def _add_momentum(blocks: Array, at: int, moving: bool) -> None:
    """Repeat most of a block's last change. As in Nesterov's method, this speeds up slow modes."""
    for own in (at, at + 8):
        u, p = four(blocks, own, 1), four(blocks, own + 4, 1)
        if moving:
            new = unit(mix(1 + _MOMENTUM, u, -_MOMENTUM, four(blocks, own + PREVIOUS, 1)))
            other = mix(1 + _MOMENTUM, p, -_MOMENTUM, four(blocks, own + PREVIOUS + 4, 1))
            _put(blocks, own, 1, new)
            _put(blocks, own + 4, 1, _orthonormal(other, new))
        _put(blocks, own + PREVIOUS, 1, u)
        _put(blocks, own + PREVIOUS + 4, 1, p)


@inlined
def _corner(group: int, first: int, second: int) -> int:
    """The first of the four amplitudes of a `group`: its number with two zero bits put in."""
    group += group & -min(first, second)
    return group + (group & -max(first, second))


@inner
def _apply(
    scratch: Array, states: Array, source: int, to: int, size: int, first: int, second: int
) -> None:
    """Apply the matrix in `scratch` to the state at `source`, and store the result at `to`."""
    for group in range(size // 4):
        i = _corner(group, first, second)
        x0, x1 = load(states, source + i), load(states, source + i + second)
        x2, x3 = load(states, source + i + first), load(states, source + i + first + second)
        for row in range(4):
            m0, m1, m2, m3 = four(scratch, 16 + 4 * row, 1)
            total = madd(madd(madd(madd(zero(states), m0, x0), m1, x1), m2, x2), m3, x3)
            store(states, to + i + (row >> 1) * first + (row & 1) * second, total)


@inner
def _environment(
    scratch: Array, states: Array, ket: int, bra: int, size: int, first: int, second: int
) -> None:
    """The overlap's derivative by each entry of the block, with each qubit's indices together."""
    for row in range(4):
        e0 = e1 = e2 = e3 = zero(states)
        offset = bra + (row >> 1) * first + (row & 1) * second
        for group in range(size // 4):
            i = _corner(group, first, second)
            y = load(states, offset + i)
            e0 = madd_conjugate(e0, y, load(states, ket + i))
            e1 = madd_conjugate(e1, y, load(states, ket + i + second))
            e2 = madd_conjugate(e2, y, load(states, ket + i + first))
            e3 = madd_conjugate(e3, y, load(states, ket + i + first + second))
        at = 8 * (row >> 1) + 2 * (row & 1)
        store(scratch, at, e0)
        store(scratch, at + 1, e1)
        store(scratch, at + 4, e2)
        store(scratch, at + 5, e3)


@inner
def _improve(blocks: Array, at: int, parts: Array) -> None:
    """Move a block to its optimum in the environment: each qubit's side, then the strength."""
    for i in range(4):
        _to_quaternions(parts, 8 * i, 2)
    for i in range(4):
        _to_quaternions(parts, 2 * i, 8)
    c, s = load(blocks, at + COSINE), load(blocks, at + SINE)
    for side in range(2):
        own, other = at + 8 * side, at + 8 - 8 * side
        row, column = (2, 8) if side else (8, 2)
        u, p = four(blocks, own, 1), four(blocks, own + 4, 1)
        v, q = four(blocks, other, 1), four(blocks, other + 4, 1)
        v_real, v_imag = _times(parts, 0, row, column, v), _times(parts, 1, row, column, v)
        q_real, q_imag = _times(parts, 0, row, column, q), _times(parts, 1, row, column, q)
        real = c * dot(u, v_real) - s * dot(p, q_imag) + 1e-9
        imag = c * dot(u, v_imag) + s * dot(p, q_real)
        scale = 1.0 / (real * real + imag * imag)
        real, imag = real * scale, imag * scale
        # Divided by its present value, the overlap has the real part c u·x + s p·y.
        x, y = mix(real, v_real, imag, v_imag), mix(imag, q_real, -real, q_imag)
        u, p = _best_pair(larger(c, _ANCHOR), x, u, larger(s, _ANCHOR), y, p)
        _put(blocks, own, 1, u)
        _put(blocks, own + 4, 1, p)
    c, s = dot(u, x), dot(p, y)
    scale = 1.0 / larger(larger(c, s), 1e-9)
    min_ratio, max_ratio = load(blocks, at + MIN_RATIO), load(blocks, at + MAX_RATIO)
    c = larger(larger(c * scale, 1e-6), larger(min_ratio, 1.0 - max_ratio))
    s = smaller(larger(s * scale, min_ratio), max_ratio)
    scale = 1.0 / root(c * c + s * s)
    store(blocks, at + COSINE, c * scale)
    store(blocks, at + SINE, s * scale)


@inlined
def _best_pair(
    c: Pack, x: Quaternion, u: Quaternion, s: Pack, y: Quaternion, p: Quaternion
) -> tuple[Quaternion, Quaternion]:
    """The best (u, p): the orthonormal pair nearest to (c x, s y), which is its polar factor."""
    x, y = mix(c, x, c * _ANCHOR, u), mix(s, y, s * _ANCHOR, p)
    xx, yy, xy = dot(x, x), dot(y, y), dot(x, y)
    area = root(larger(xx * yy - xy * xy, 1e-30))
    u = unit(mix(yy + area, x, -xy, y))
    return u, _orthonormal(unit(mix(xx + area, y, -xy, x)), u)


@inlined
def _orthonormal(p: Quaternion, u: Quaternion) -> Quaternion:
    """`p` made orthogonal to the unit quaternion `u`, and of length 1."""
    return unit(mix(1.0, p, -dot(p, u), u))


@inner
def _matrix(blocks: Array, at: int, parts: Array, inverse: bool) -> None:
    """Write a block's matrix, or its inverse, after the environment, which this overwrites."""
    c, s = load(blocks, at + COSINE), load(blocks, at + SINE)
    for i in range(4):
        u, p = c * load(blocks, at + i), s * load(blocks, at + 4 + i)
        for j in range(4):
            store(parts, 8 * i + 2 * j, u * load(blocks, at + 8 + j))
            store(parts, 8 * i + 2 * j + 1, p * load(blocks, at + 12 + j))
    for i in range(4):
        _from_quaternions(parts, 8 * i, 2)
    for i in range(4):
        _from_quaternions(parts, 2 * i, 8)
    for i in range(16):
        row, column = (i >> 2 & 2) | (i >> 1 & 1), (i >> 1 & 2) | (i & 1)
        to = 32 + (8 * column + 2 * row if inverse else 8 * row + 2 * column)
        store(parts, to, load(parts, 2 * i))
        store(parts, to + 1, load(parts, 2 * i + 1) * (-1.0 if inverse else 1.0))


@inner
def _infidelity(states: Array, size: int, scratch: Array, parts: Array, losses: Array) -> None:
    """The squared part of the second state that is orthogonal to the first.

    One minus the squared overlap is the same, but single precision would blur it below 1e-6.
    """
    overlap = zero(states)
    for i in range(size):
        overlap = madd_conjugate(overlap, load(states, i), load(states, size + i))
    store(scratch, 0, overlap)
    for part in range(2):
        store(parts, part, -load(parts, part))
    overlap, total = load(scratch, 0), zero(states)
    for i in range(size):
        rest = madd(load(states, size + i), overlap, load(states, i))
        total = madd_conjugate(total, rest, rest)
    store(scratch, 0, total)
    store(losses, 0, load(parts, 0))


@inlined
def _times(parts: Array, at: int, row: int, column: int, x: Quaternion) -> Quaternion:
    """A real 4 x 4 matrix with the given strides, times `x`."""
    return (
        dot(four(parts, at, column), x),
        dot(four(parts, at + row, column), x),
        dot(four(parts, at + 2 * row, column), x),
        dot(four(parts, at + 3 * row, column), x),
    )


@inlined
def _to_quaternions(parts: Array, at: int, step: int) -> None:
    """Turn derivatives by the entries of a 2 x 2 matrix into those by its quaternion."""
    r0, r1, r2, r3 = four(parts, at, step)
    i0, i1, i2, i3 = four(parts, at + 1, step)
    _put(parts, at, step, (r0 + r3, i1 + i2, r2 - r1, i0 - i3))
    _put(parts, at + 1, step, (i0 + i3, -r1 - r2, i2 - i1, r3 - r0))


@inlined
def _from_quaternions(parts: Array, at: int, step: int) -> None:
    """Turn a quaternion with complex coefficients into the entries of its 2 x 2 matrix."""
    r0, r1, r2, r3 = four(parts, at, step)
    i0, i1, i2, i3 = four(parts, at + 1, step)
    _put(parts, at, step, (r0 + i3, i1 - r2, r2 + i1, r0 - i3))
    _put(parts, at + 1, step, (i0 - r3, -r1 - i2, i2 - r1, i0 + r3))


@inlined
def _put(parts: Array, at: int, step: int, x: Quaternion) -> None:
    for i in range(4):
        store(parts, at + i * step, x[i])
