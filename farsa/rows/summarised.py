"""The set-up of least squares from `CrossProducts`, in place of its passes over X."""

import copy
from functools import cached_property
from typing import Self

import numpy as np

from farsa.cluster.parts import Parts
from farsa.matrices.base import unchanged
from farsa.matrices.moments import Moments
from farsa.matrices.repeated import Cells
from farsa.rows.block import Block, Summary, Terms
from farsa.rows.cross_products import ONES, CrossProducts, Expansion, read_cross_products
from farsa.rows.gram import Gram
from farsa.rows.loss import DataLoss

FIRST_PASSES = 5  # products with X that even one solve needs, and that the first read may cost
LEAST_PRODUCT = 20_000  # nanoseconds; on a smaller X, Python's part would outweigh the saving


class Summarised(DataLoss):
    """Without `products`, it is set up as any other loss."""

    products: CrossProducts | None = None
    expansion: Expansion  # at the origin, given `products`

    @property
    def may_summarise(self) -> bool:
        is_plain = self.has_entries and not (self.outputs or self.is_remote or len(self.faint))
        return is_plain and self.save_hessian in ("auto", True)

    def with_products(self) -> Self:
        loss = copy.copy(self)
        loss.products = self.blocks.total(read_cross_products, self.has_intercept)
        if loss.products:
            loss._evaluate_origin()
        return loss

    def summarised_gram(self) -> Gram | None:
        if not (self.products and self.may_summarise):
            return None
        value, _, hessian, sizes, value_size = self.expansion
        # The errors are judged by H's sizes alone, so those also answer for the value's.
        return Gram(hessian, Cells(1, self.n), sizes * (value_size / value if value > 0 else 1.0))

    @cached_property
    def origin_terms(self) -> Parts:  # type: ignore[override]
        """Left until they are needed, which is seldom."""
        return self.blocks.map(_terms_at, float(self.layout.null_intercept))

    def _unbuilt_part(self, rows: Parts) -> Self:
        part = super()._unbuilt_part(rows)
        if self.products and self.may_summarise:
            part.products = self.blocks.total(self.products.on_rows, rows)
        return part

    def _first_reads(self, summaries: list[Summary]) -> None:
        if self.may_summarise and not self.products and self.weighted_rows == self.height:
            self.products = self.blocks.total(_cheap_products, self.has_intercept)
        super()._first_reads(summaries)

    def _moments(self) -> Moments:
        if not self.products:
            return super()._moments()
        found = self.products.moments()
        parts = found.means, found.variances, found.squares
        return Moments(found.weight, *(part[:ONES] for part in parts))

    def _evaluate_origin(self) -> None:
        if not self.products:
            return super()._evaluate_origin()
        layout = self.layout
        is_plain = layout.factors is None
        centres, factors = unchanged(layout.width) if is_plain else (layout.centres, layout.factors)
        self.expansion = self.products.expansion(centres, factors, float(layout.null_intercept))
        self.origin_value, self.origin_gradient, hessian, *_ = self.expansion
        self.scales = np.maximum(hessian.diagonal(), 0)


def _cheap_products(block: Block, has_intercept: bool) -> CrossProducts | None:
    (height, width), costs = block.data.shape, block.data.costs
    is_cheap = costs.product >= LEAST_PRODUCT and costs.gram <= FIRST_PASSES * costs.product
    return read_cross_products(block, has_intercept) if is_cheap and 2 * width <= height else None


def _terms_at(block: Block, intercept: float) -> Terms:
    kernel = block.row_loss(block.weights)
    kernel.map(np.full(block.height, intercept))
    return block.terms_of(kernel)
