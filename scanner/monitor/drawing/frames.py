"""A panel's surround: a box where there is room, and otherwise a rule above it."""

from dataclasses import dataclass

from scanner.monitor.drawing.canvas import Area, Line, length, shortened
from scanner.monitor.drawing.palette import FAINT, MUTED, TEXT, Ink


@dataclass(frozen=True)
class Panel:
    outer: Area
    boxed: bool

    @property
    def inside(self) -> Area:
        if self.boxed:
            return self.outer.part(2, 1, self.outer.width - 4, self.outer.height - 2)
        return self.outer.part(0, 1)

    def room_beside(self, title: str) -> int:
        return self.outer.width - len(title) - (10 if self.boxed else 7)

    def frame(self, title: str, *notes: Line, edge: Ink = FAINT) -> Area:
        """Draws it with the first of the notes that fits, and returns the inside."""
        outer, rule = self.outer, "─" * (self.outer.width - 2)
        outer.put(0, 0, f"╭{rule}╮" if self.boxed else f"─{rule}─", edge)
        if self.boxed:
            for y in range(1, outer.height - 1):
                outer.put(0, y, "│", edge)
                outer.put(outer.width - 1, y, "│", edge)
            outer.put(0, outer.height - 1, f"╰{rule}╯", edge)
        ink = TEXT if edge == FAINT else edge
        outer.put(1 + self.boxed, 0, f" {shortened(title, outer.width - 6)} ", ink.strong)
        for note in notes:
            if note and length(note) <= self.room_beside(title):
                outer.write_right(0, [(" ", MUTED), *note, (" ", MUTED)], 1 + self.boxed)
                break
        return self.inside

    def footnote(self, line: Line) -> None:
        if self.boxed and line and length(line) <= self.outer.width - 6:
            self.outer.write_right(self.outer.height - 1, [(" ", MUTED), *line, (" ", MUTED)], 2)
