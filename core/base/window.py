"""Rectangles of pixels."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Window:
    """A rectangle of pixels. It may reach beyond the image it refers to."""

    row: int
    col: int
    height: int
    width: int

    @classmethod
    def between(cls, row: int, col: int, end_row: int, end_col: int) -> Window:
        return cls(row, col, max(end_row - row, 0), max(end_col - col, 0))

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    @property
    def size(self) -> int:
        return self.height * self.width

    @property
    def end_row(self) -> int:
        return self.row + self.height

    @property
    def end_col(self) -> int:
        return self.col + self.width

    def grown(self, margin: int) -> Window:
        return Window.between(
            self.row - margin, self.col - margin, self.end_row + margin, self.end_col + margin
        )

    def moved(self, rows: int, cols: int) -> Window:
        return Window(self.row + rows, self.col + cols, self.height, self.width)

    def intersection(self, other: Window) -> Window:
        return Window.between(
            max(self.row, other.row),
            max(self.col, other.col),
            min(self.end_row, other.end_row),
            min(self.end_col, other.end_col),
        )

    def within(self, outer: Window) -> tuple[slice, slice]:
        """The slices that cut this window out of an array that holds ``outer``."""
        row, col = self.row - outer.row, self.col - outer.col
        return slice(row, row + self.height), slice(col, col + self.width)

    def to_cells(self, ratio: int) -> Window:
        """The blocks of ``ratio`` × ``ratio`` pixels that this window touches."""
        return Window.between(
            self.row // ratio,
            self.col // ratio,
            -(-self.end_row // ratio),
            -(-self.end_col // ratio),
        )

    def to_pixels(self, ratio: int) -> Window:
        """The pixels of this window of blocks."""
        return Window(self.row * ratio, self.col * ratio, self.height * ratio, self.width * ratio)

    def aligned(self, ratio: int) -> Window:
        """This window, grown to whole blocks."""
        return self.to_cells(ratio).to_pixels(ratio)

    def split(self, height: int, width: int | None = None) -> list[Window]:
        """Pieces of at most this size, row by row."""
        width, end_row, end_col = width or height, self.end_row, self.end_col
        return [
            Window(row, col, min(height, end_row - row), min(width, end_col - col))
            for row in range(self.row, end_row, height)
            for col in range(self.col, end_col, width)
        ]
