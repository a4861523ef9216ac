"""An exercise whose solution can be pasted into a chapter without changing its variables."""

from textwrap import indent

from degkit.course.exercise import Exercise


class ScopedExercise(Exercise):
    """An `Exercise` whose worked solution runs inside a function, and sets only ``answer``."""

    def program(self) -> str:
        """The worked solution as a program that runs on its own and sets ``answer``."""
        blocks = super().program().split("\n\n")
        imports = [block for block in blocks if block.startswith(("import ", "from "))]
        body = "\n\n".join(block for block in blocks if block not in imports)
        function = (
            "def solution():  # a function, so that the chapter's variables stay as they are\n"
        )
        function += indent(f"{body}\nreturn answer", "    ")
        return "\n\n\n".join(filter(None, ["\n".join(imports), function, "answer = solution()"]))
