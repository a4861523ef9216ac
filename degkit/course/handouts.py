"""Exercise sheets with each student's own numbers, and their answer key."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from hashlib import sha256
from pathlib import Path

import pandas as pd

from degkit import __version__
from degkit import _checks as check
from degkit._display import plural, progress
from degkit.course import exercises
from degkit.course.chapters import CHAPTERS
from degkit.course.exercise import Exercise
from degkit.course.roster import read_students
from degkit.data.export import csv_text
from degkit.errors import InputError, warn
from degkit.reports.outputs import check_free, file_stems, write_whole
from degkit.reports.page import Link, is_page, markdown, page, shown, table, tag

Sheets = dict[str, list[Exercise]]  # each student's exercises


def make_handouts(
    roster: str | Path,
    output: str | Path = "handouts",
    *,
    chapters: Iterable[int] = (),
    seed: int = 0,
    hints: bool = False,
    columns: Sequence[str] = (),
) -> list[Path]:
    """Write a sheet for each student into `output`/sheets, and the answer key beside that.

    Returns the sheets' paths, in the roster's order.
    """
    students, folder = read_students(roster, columns), Path(output).expanduser()
    seed, chosen = check.count("seed", seed, low=0), _chosen(chapters)
    paths = [folder / "sheets" / f"{stem}.html" for stem in file_stems(students)]
    key, key_table = folder / "answer-key.html", folder / "answer-key.csv"
    for path in paths:
        check_free(path, partial(is_page, "sheet"), "an earlier exercise sheet")
    check_free(key, partial(is_page, "key"), "an earlier answer key")
    # The key's page records the table's hash, so a table that has gained marks is kept.
    earlier = key.read_bytes() if key.exists() else b""
    check_free(key_table, lambda old: digest(old).encode() in earlier, "an unedited answer key")

    sheets = {
        student: [variant(exercise, students[student], seed) for exercise in chosen]
        for student in progress(students, "Sheets")
    }
    about = f"Set {seed}, degkit {__version__}."
    files = {}
    for (student, drawn_from), path in zip(students.items(), paths, strict=True):
        parts = _sheet(student, sheets[student], about, hints, (drawn_from, seed))
        files[path] = page("sheet", f"Exercises: {student}", parts)
    answers = pd.DataFrame([_answer(s, e) for s, own in sheets.items() for e in own])
    files[key_table] = csv_text(answers.set_index("student")).encode("utf-8-sig")
    body = [*_key(sheets, paths, about), f"<!-- {digest(files[key_table])} -->"]
    files[key] = page("key", "Answer key", body)
    write_whole(files)
    ours = {path.stat().st_ino for path in paths}  # by name, macOS and Windows would respell some
    if others := sorted(p for p in paths[0].parent.glob("*.html") if p.lstat().st_ino not in ours):
        warn(
            f"The sheets folder also holds {plural(len(others), 'page')} that this key does not "
            f"cover, such as {others[0].name!r}. Remove them before handing out the folder."
        )
    return paths


def variant(exercise: Exercise, student: str, seed: int) -> Exercise:
    """A student's numbers, which do not depend on who or what else is on the list."""
    return exercise._for_student(student, seed)


def digest(content: bytes) -> str:
    """What is recorded of a table that degkit writes, to tell later whether it was edited."""
    return sha256(content).hexdigest()


def _chosen(chapters: Iterable[int]) -> list[Exercise]:
    known = sorted(exercises.chapters())
    numbers = sorted(set(chapters)) or [number for number in known if number > 0]
    for number in numbers:
        if number not in known:
            raise InputError(f"Chapter {number} has no exercises. Choose from {shown(known)}.")
    return [exercise for number in numbers for exercise in exercises.for_chapter(number)]


def _title(exercise: Exercise) -> str:
    return f"Exercise {exercise.number}. {exercise.title}"


def _tolerance(exercise: Exercise) -> str:
    if isinstance(exercise.expected(), str):
        return ""
    parts = {f"{100 * exercise.tolerance:g}%": exercise.tolerance}
    parts[shown(exercise.absolute)] = exercise.absolute
    return " + ".join(text for text, size in parts.items() if size)


def _sheet(
    student: str, own: list[Exercise], about: str, hints: bool, sheet: tuple[str, int]
) -> Iterator[str]:
    yield tag("h1", f"Exercises for {student}")
    yield tag("p", f"Work with the numbers on this sheet, not the chapter's. {about}", "aside")
    call = tag("code", f"check(answer, sheet={sheet!r})")
    yield f'<p class="aside">To check an answer in the chapter, call its exercise’s {call}.</p>'
    for chapter in CHAPTERS:
        here = [e for e in own if e.number.startswith(f"{chapter.number}.")]
        if here:
            yield tag("h2", f"Chapter {chapter.number}. {chapter.title}")
        for exercise in here:
            yield f"<section>{tag('h3', _title(exercise))}"
            yield markdown(exercise.text(exercise.statement))
            if hints:
                yield markdown(f"*Hint.* {exercise.text(exercise.hint)}")
            within = _tolerance(exercise)
            yield tag("p", f"Answer, to within {within}:" if within else "Answer:", "answer")
            yield "</section>"


def _answer(student: str, exercise: Exercise) -> dict[str, object]:
    expected = exercise.expected()
    return {
        "student": student,
        "exercise": exercise.number,
        "answer": shown(expected, 8) if isinstance(expected, tuple) else expected,
        "tolerance": _tolerance(exercise),
        "numbers": shown(dict(exercise.numbers), 10),
    }


def _key(sheets: Sheets, paths: list[Path], about: str) -> Iterator[str]:
    yield tag("h1", "Answer key")
    yield tag("p", f"{plural(len(sheets), 'student')}. {about} Do not hand this out.", "aside")
    links = [Link(s, f"sheets/{path.name}") for s, path in zip(sheets, paths, strict=True)]
    for versions in zip(*sheets.values(), strict=True):
        first = versions[0]
        numbers = [{name: shown(v, 10) for name, v in e.numbers.items()} for e in versions]
        frame = pd.DataFrame(numbers, pd.Index(links, name="student"))
        frame = frame.loc[:, frame.nunique() > (len(frame) > 1)]
        frame["Answer"] = [shown(e.expected()) for e in versions]
        wrong = [[shown(answer) for answer, _ in e.wrong_answers()] for e in versions]
        for i, column in enumerate(zip(*wrong, strict=True), start=1):
            frame[f"Mistake {i}"] = column
        yield tag("h2", _title(first))
        if within := _tolerance(first):
            yield tag("p", f"Right to within {within}.", "aside")
        yield table(frame)
        yield f"<details>{tag('summary', f'Mistakes and solution, for {links[0].text}')}"
        yield markdown(first.text(first.statement))
        for i, (_, diagnosis) in enumerate(first.wrong_answers(), start=1):
            yield tag("p", f"Mistake {i}. {diagnosis}")
        yield markdown(first.text(first.solution))
        yield f"{tag('pre', first.program())}</details>"
