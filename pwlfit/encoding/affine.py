"""Vectors of affine expressions over named blocks of variables, and the rows made of them."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse

from pwlfit.samples import Array

Direction = Literal["==", ">=", "<="]


@dataclass(frozen=True)
class Affine:
    """The sum of each block's matrix times its variables, plus a constant."""

    terms: dict[str, sparse.csr_array]
    constant: Array

    @classmethod
    def of(cls, name: str, size: int) -> "Affine":
        return cls({name: sparse.eye_array(size, format="csr")}, np.zeros(size))

    def __len__(self) -> int:
        return len(self.constant)

    def __add__(self, other: "Affine | Array | float") -> "Affine":
        if not isinstance(other, Affine):
            return Affine(self.terms, self.constant + other)
        shared = {name: self.terms[name] + other.terms[name] for name in self.terms if name in other.terms}
        return Affine(self.terms | other.terms | shared, self.constant + other.constant)

    def __neg__(self) -> "Affine":
        return Affine({name: -matrix for name, matrix in self.terms.items()}, -self.constant)

    def __sub__(self, other: "Affine | Array | float") -> "Affine":
        return self + -other

    def mapped(self, matrix: sparse.sparray) -> "Affine":
        """Return `matrix @ self`."""
        return Affine(
            {name: sparse.csr_array(matrix @ own) for name, own in self.terms.items()}, matrix @ self.constant
        )

    def times(self, factors: Array) -> "Affine":
        return self.mapped(sparse.diags_array(np.asarray(factors, float)))


class AffineRows(NamedTuple):
    """Constraints: each entry of `expression` is at most zero, or zero if `equal`."""

    expression: Affine
    equal: bool = False


def related(left: Affine, direction: str, right: Affine) -> AffineRows:
    return AffineRows(right - left) if direction == ">=" else AffineRows(left - right, equal=direction == "==")


class VariableBlock(NamedTuple):
    """New variables. A matrix is numbered column by column."""

    kind: Literal["free", "nonnegative", "binary"]
    shape: tuple[int, ...]

    @property
    def size(self) -> int:
        return int(np.prod(self.shape))


class Size(NamedTuple):
    """What an encoding adds to a model. `variables` includes the binaries."""

    binaries: int
    variables: int
    rows: int


@dataclass
class Formulation:
    """Rows over the given blocks "input0", "input1", ..., "output" and "on", and over new `blocks`.

    In each row of a matrix in `ordered_sets`, at most two neighbours among those variables of its block are not zero.
    """

    blocks: dict[str, VariableBlock] = field(default_factory=dict)
    rows: list[AffineRows] = field(default_factory=list)
    ordered_sets: list[tuple[str, np.ndarray]] = field(default_factory=list)

    def new(self, name: str, kind: Literal["free", "nonnegative", "binary"], *shape: int) -> Affine:
        self.blocks[name] = VariableBlock(kind, shape)
        return Affine.of(name, self.blocks[name].size)

    def size(self) -> Size:
        binaries = sum(block.size for block in self.blocks.values() if block.kind == "binary")
        variables = sum(block.size for block in self.blocks.values())
        return Size(binaries, variables, sum(len(each.expression) for each in self.rows))
