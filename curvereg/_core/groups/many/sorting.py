"""Sort a stack into shapes: cut it into too many pieces, and join those with no valley between.

A piece is cut across its main variation, so no random start is needed, and a rare shape gets a
piece as soon as it is the main variation that is left.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from curvereg._core.arrays import Array
from curvereg._core.groups.many import valleys
from curvereg._core.groups.many.stacks import Stack
from curvereg._core.groups.many.templates import trust_in

SAMPLE = 600  # curves in which shapes are looked for; a larger stack is then matched to those
_WORST = 200  # curves of a larger stack that fit worst, in which rare shapes are looked for
_CURVES_A_PIECE = 3  # on average; smaller pieces have no template to speak of
_ROUNDS = 6  # of moving curves to the nearest template; few move after the third
_POWER_STEPS = 12  # towards the main variation; a rough direction cuts as well as the exact one
#: Shapes that differ by less than this share of their size are by default variants of one. On real
#: records, Saturdays and Sundays differ by 0.22, as do normal beats after a normal and an odd one.
MIN_DISTANCE = 0.3
# The test for a valley is cautious: cuts through one shape reach this level a few times in 1000.
_LEVEL = 0.02
# Variants are still two shapes if the valley is beyond doubt, and either they are a dozen standard
# deviations apart (more, if those come from few curves), or they scatter towards each other little
# more than white noise would. Under 2% apart, they may be one sharp shape, sampled differently.
_SURE_LEVEL, _CLEAR, _FEW, _WHITE, _LEAST_DISTANCE = 0.002, 12, 3, 1.25, 0.02
# A few curves cannot show a valley. They are a shape if they lie well outside a crowd: six standard
# deviations beyond its last curve; or, if others lie between, four times as far as its median
# curve, and further apart than the three deviations of one heap cut in two.
_CROWD, _GAP, _REMOTE, _APART = 15, 6, 4, 4.5


@dataclass(eq=False)
class Piece:
    """Some rows of a stack, and their template after one round of aligning and averaging."""

    stack: Stack
    rows: Array
    template: Array

    def __post_init__(self) -> None:
        self.own = self.stack.take(self.rows)
        match = self.own.match(self.template)
        self.trust = trust_in(match, self.template, reach=_REMOTE)
        self.template = self.own.mean(match, self.trust)

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def squares(self) -> Array:
        """The mean square difference of every curve of the stack from the template."""
        return self.stack.match(self.template).squares

    @cached_property
    def fair_squares(self) -> Array:
        """`squares`, as if each member had been left out of the template that it is held to."""
        squares = self.squares.copy()
        squares[self.rows] /= np.maximum(1 - self.trust, 0.5) ** 2
        return squares

    @cached_property
    def best_cut(self) -> tuple[float, list[tuple[Array, Array]]]:
        """The sum of squares that a cut in two would remove, and each half's rows and mean."""
        if len(self) < 2:
            return -1.0, []
        match = self.own.match(self.template)
        aligned = self.own.undo(match, self.template)
        left = ((aligned - self.template) * match.gains[..., None]).reshape(len(self), -1)
        scores = _main_scores(left - left.mean(axis=0))
        order, counts = np.argsort(scores), np.arange(1, len(self))
        removed = scores[order].cumsum()[:-1] ** 2 * len(self) / counts / counts[::-1]
        weights = match.gains.mean(axis=1) ** 2
        return removed.max(), [
            (self.rows[half], np.average(aligned[half], axis=0, weights=weights[half]))
            for half in np.split(order, [removed.argmax() + 1])
        ]


def find_shapes(stack: Stack, most: int, least: float, rng: np.random.Generator) -> list[Piece]:
    """One piece a shape, the largest first. The stack is cut into at most `most` to find them."""
    if len(stack) <= SAMPLE:
        count = min(most, max(len(stack) // _CURVES_A_PIECE, 3))
        whole = Piece(stack, np.arange(len(stack)), stack.values[0])
        pieces = _divide([Piece(stack, whole.rows, whole.template)], count)
        return _settle(stack, pieces, least)
    common = find_shapes(
        stack.take(rng.choice(len(stack), SAMPLE, replace=False)), most, least, rng
    )
    squares = np.min([stack.match(piece.template).squares for piece in common], axis=0)
    rare = find_shapes(stack.take(np.argsort(squares)[-_WORST:]), most, least, rng)
    return _settle(stack, common + rare, least)


def force_count(stack: Stack, pieces: list[Piece], count: int) -> list[Piece]:
    """Cut or join pieces until there are `count`, at the least cost in squared distance."""

    def cost(a: Piece, b: Piece) -> float:
        return _squared_distance(a, b) / (1 / len(a) + 1 / len(b))

    while len(pieces) > count:
        pieces = _join(pieces, *min(combinations(pieces, 2), key=lambda pair: cost(*pair)))
    pieces = _divide(pieces, count)
    for _ in range(_ROUNDS):
        moved = _assign(stack, pieces)
        if len(moved) < count:  # copies of one curve all go to one template
            break
        pieces = moved
    return sorted(pieces, key=len, reverse=True)


def _divide(pieces: list[Piece], count: int) -> list[Piece]:
    while len(pieces) < count:
        cut = max(pieces, key=lambda piece: piece.best_cut[0])
        halves = [Piece(cut.stack, rows, mean) for rows, mean in cut.best_cut[1]]
        pieces = [piece for piece in pieces if piece is not cut] + halves
    return pieces


def _main_scores(rows: Array) -> Array:
    """Each row's place along the first principal component, by the power method."""
    scores = rows @ rows[np.argmax((rows**2).sum(axis=1))]
    for _ in range(_POWER_STEPS):
        direction = scores / (np.abs(scores).max() + 1e-300) @ rows
        scores = rows @ (direction / (np.linalg.norm(direction) + 1e-300))
    return scores


def _settle(stack: Stack, pieces: list[Piece], least: float) -> list[Piece]:
    """Move curves to the nearest template and join pieces, in turn, until nothing changes."""
    for _ in range(_ROUNDS):
        before = [len(piece) for piece in pieces]
        pieces = _join_all(_assign(stack, pieces), least)
        after = [len(piece) for piece in pieces]
        # In a large stack some curve always moves, so sizes need only agree within a thousandth.
        if len(after) == 1 or (len(after) == len(before) and np.allclose(before, after, rtol=1e-3)):
            break
    return sorted(pieces, key=len, reverse=True)


def _assign(stack: Stack, pieces: list[Piece]) -> list[Piece]:
    squares = [p.squares if p.stack is stack else stack.match(p.template).squares for p in pieces]
    nearest = np.argmin(squares, axis=0)
    return [
        Piece(stack, np.flatnonzero(nearest == index), pieces[index].template)
        for index in np.unique(nearest)
    ]


def _join_all(pieces: list[Piece], least: float) -> list[Piece]:
    """Join the nearest pair that is not two shapes, until every pair is."""
    untried = {pair: _squared_distance(*pair) for pair in combinations(pieces, 2)}
    while untried:
        a, b = min(untried, key=untried.__getitem__)
        del untried[a, b]
        if not _are_two(a, b, least):
            *others, joined = pieces = _join(pieces, a, b)
            untried = {pair: far for pair, far in untried.items() if not {a, b} & set(pair)}
            untried |= {(other, joined): _squared_distance(other, joined) for other in others}
    return pieces


def _join(pieces: list[Piece], a: Piece, b: Piece) -> list[Piece]:
    joined = Piece(a.stack, np.concatenate([a.rows, b.rows]), max(a, b, key=len).template)
    return [piece for piece in pieces if piece not in (a, b)] + [joined]


def _places(a: Piece, b: Piece) -> tuple[Array, Array]:
    """Where the curves of each piece lie on the line from the one template to the other.

    A curve's place is the difference of its squared distances, each at its own best shift.
    """
    left, right = (a.fair_squares[rows] - b.fair_squares[rows] for rows in (a.rows, b.rows))
    return left, right


def _squared_distance(a: Piece, b: Piece) -> float:
    """Between the templates, less what their own noise adds."""
    left, right = _places(a, b)
    return (right.mean() - left.mean()) / 2


def _are_two(a: Piece, b: Piece, least: float) -> bool:
    """Are these two shapes, rather than two parts of one?"""
    small, large = sorted([a, b], key=len)
    if len(small) < 2:
        return False
    places, square = _places(a, b), _squared_distance(a, b)
    pvalue, apart = valleys.valley_pvalue(*places), valleys.separation(*places)
    size = small.template.var(axis=-1).mean()
    radius = np.median(large.fair_squares[large.rows])
    # White noise puts an equal share of the squared radius in each direction.
    white = square * small.template.size < (_WHITE * apart) ** 2 * radius
    if pvalue < _SURE_LEVEL and (white or apart > _CLEAR * (1 + _FEW / len(small))):
        return square > min(_LEAST_DISTANCE, least) ** 2 * size
    remote = len(large) >= max(_CROWD, 2 * len(small)) and (
        valleys.empty_gap(*places) > _GAP or (apart > _APART and square > _REMOTE**2 * radius)
    )
    if not (pvalue < _LEVEL or remote):
        return False
    unlike = type(a.stack)(small.template[None], gain=True).match(large.template).squares[0]
    return unlike > least**2 * size
