"""Sorts the constraints of a run into blocks, and adds the columns that their cuts need."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from scipplugin.cuts.families import MAJORANTS
from scipplugin.handler.run.block import Block
from scipplugin.handler.run.columns import Affine, Columns
from scipplugin.handler.run.cones import ConeBlock
from scipplugin.handler.transformed.structure import Context
from scipplugin.handler.tuning import Tuning


def make_blocks(contexts: Sequence[Context], columns: Columns, tuning: Tuning) -> list[Block]:
    groups: dict[tuple[object, ...], list[Context]] = defaultdict(list)
    for number, each in enumerate(contexts):
        attachment, form = each.attachment, each.attachment.form
        keeps_alpha = (
            tuning.dual_alpha
            and not tuning.exhaustive
            and attachment.leads
            and not MAJORANTS.keys().isdisjoint(attachment.cuts)
            and each.is_closed
        )
        # Sizes within a factor of two share a block, which bounds the padding.
        linear = form.radius.terms if form.radius else form.linear
        shape = (len(form.y).bit_length(), len(linear).bit_length(), form.is_ball, not form.radius)
        alone = number if form.matrix.ndim == 2 else None
        groups[keeps_alpha, attachment.leads, attachment.cuts, each.is_closed, shape, alone].append(
            each
        )
    blocks = [
        ConeBlock(members, columns)
        if members[0].attachment.form.radius
        else Block(members, columns, bool(key[0]))
        for key, members in groups.items()
    ]
    # Beside SCIP's own relaxation of a constraint, the larger LP costs more than it gains.
    _add_shares(
        [b for b in blocks if not b.keeps_alpha and (b.leads or tuning.exhaustive)], columns
    )
    return blocks


def _add_shares(blocks: Sequence[Block], columns: Columns) -> None:
    """A column that joins the LP late is only priced in, so these must be there from the start."""
    wanted = [(block.variances > 0) & (block.knows_z or block.matrix is None) for block in blocks]
    counts = [int(mask.sum()) for mask in wanted]
    added = np.split(columns.add_auxiliary(sum(counts)), np.cumsum(counts))
    for block, mask, own in zip(blocks, wanted, added, strict=False):
        if len(own):
            block.shares = Affine(np.full(mask.shape, -1), mask.astype(float), np.zeros(mask.shape))
            block.shares.column[mask] = own
