"""Warnings for a run of columns whose labels show that it is not in order.

Encoders sort levels that are text by the alphabet, so ``a_10`` comes before ``a_2``,
and they add columns such as ``a_nan`` that belong nowhere in an order. A model that
follows the order of the columns then fits without any sign of trouble.

Here a *level* is what remains of a label once the prefix that all labels share is cut
off: ``10`` of ``cat__hr_10``, or ``(60, 80]`` of ``age_(60, 80]``.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from operator import itemgetter
from typing import Any, NamedTuple

from .notices import listed, warn

# What pandas, polars, scikit-learn and people call a missing or a pooled level.
_NO_LEVEL = re.compile(
    r"""
    (?:^|[_=:. ])
    (?: NA | NaT | None                      # in other cases, these are ordinary words
      | (?i: nan | n/a | <na> | null | missing | missing_value | unknown
           | other | infrequent_sklearn )
    ) \]?$                                   # a formula's labels are like a[T.nan]
    | _$                                     # the level is an empty string
    """,
    re.VERBOSE,
)

# A prefix ends at a separator. A hyphen is one after a letter, and else a minus sign.
_PREFIX = re.compile(r".*(?:[_=: ]|(?<=[^\W\d_])-)", re.DOTALL)
_THOUSANDS_MARK = re.compile(r"(?<=\d),(?=\d{3}(?!\d))")
_KILO = re.compile(r"(?<=\d)[kK]\b")  # as in 2.5k
_NUMBER = re.compile(
    r"""(
        (?:(?<![\d%])-)?                     # a minus sign, unless as in 60-79
        (?: \d+(?:\.\d+)?(?:[eE][-+]?\d+)?   # 7, 0.25 or 1e-05
          | (?<![\w.])\.\d+                  # .25, unless as in dose.25
          | \binf\b                          # the open end of a pandas.cut interval
        )
    )""",
    re.VERBOSE,
)
_WORD = re.compile(r"[^\W\d_]+")
_BELOW = {"under", "below", "less", "fewer", "up", "lt", "le", "before", "younger"}
_ABOVE = {"over", "above", "more", "greater", "gt", "after", "older"}
_RANGE_WORDS = _BELOW | _ABOVE | {"than", "to", "and", "or", "plus", "from", "ge"}


class _Level(NamedTuple):
    """A level that holds numbers: ``dose <2.5mg`` is ("dose", "mg", (2.5,), -1)."""

    label: Any
    stem: str  # the words before the first number
    unit: str  # the word after it
    numbers: tuple[float, ...]
    side: int  # -1 for a band below its number, 1 for one above it, and otherwise 0

    @property
    def place(self) -> tuple[float, ...]:
        """The key that puts ``<5``, ``5``, ``5-9`` and ``>5`` in this order."""
        return self.numbers[0], self.side, *self.numbers[1:]


def warn_of_level_order(
    labels: Sequence[Any], owner: str, remedy: str, *, only_if_sorted: bool = False
) -> None:
    """Warn if `labels` take in a missing level, or if their numbers are out of order.

    With `only_if_sorted`, numbers count only in labels that are sorted by the
    alphabet. That spares identifiers, such as those of markers along a chromosome.
    """
    texts = list(map(str, labels))
    if len(texts) < 2 or _count_steadily(texts):
        return
    is_missing = _are_missing(texts)
    if missing := [j for j, flag in enumerate(is_missing) if flag]:
        warn(
            f"{owner} puts a missing or pooled level in order with the others: "
            f"{listed([labels[j] for j in missing])}, in the run {listed(labels)}. "
            f"Such a level has no place in an order, so leave it out. {remedy}"
        )
    present = [j for j, flag in enumerate(is_missing) if not flag]
    if only_if_sorted and any(texts[i] > texts[j] for i, j in pairwise(present)):
        return
    for levels in _comparable_levels([labels[j] for j in present]):
        if turn := _turning_point(levels) or _reversed_by_alphabet(levels):
            warn(
                f"{owner} follows the order of the columns of X, which is "
                f"{listed(labels)}. The numbers in these labels are out of order at "
                f"{listed(turn)}, as when text is sorted by the alphabet. {remedy}"
            )
            return


def _count_steadily(texts: list[str]) -> bool:
    """Whether they are like x0, x1, x2: the usual case, told quickly for long runs."""
    prefix = _common_start(texts).rstrip("0123456789")
    ends = list(map(itemgetter(slice(len(prefix), None)), texts))
    may_be_part_of_number = prefix.endswith((".", "-"))
    if may_be_part_of_number or not all(map(str.isdecimal, ends)):
        return False
    numbers = list(map(float, ends))
    return numbers == sorted(numbers)


def _are_missing(texts: list[str]) -> list[bool]:
    flags = [bool(_NO_LEVEL.search(text)) for text in texts]
    if all(flags):  # such as a_other, b_other: a shared ending is part of the name
        return [False] * len(flags)
    if texts[0].endswith("None") and not _NUMBER.search(_without_prefix(texts)[1]):
        flags[0] = False  # it starts a scale in words: None, Mild, Severe
    return flags


def _common_start(texts: list[str]) -> str:
    first, last = min(texts), max(texts)  # every other text sorts between these two
    differences = (j for j, letter in enumerate(first) if letter != last[j])
    return first[: next(differences, len(first))]


def _without_prefix(texts: list[str]) -> list[str]:
    prefix = _PREFIX.match(_common_start(texts))
    return [text[prefix.end() if prefix else 0 :] for text in texts]


def _comparable_levels(labels: list[Any]) -> list[list[_Level]]:
    """The levels that hold numbers, in sets that share a stem and a unit.

    So ``a_1, a_2, b_1`` and ``6 weeks, 9 weeks, 3 months`` are not out of order.
    """
    texts = _without_prefix([str(label) for label in labels]) if labels else []
    levels = [level for level in map(_read_level, labels, texts) if level]
    has_several_units = len({level.unit for level in levels} - {""}) > 1
    sets = defaultdict(list)
    for level in levels:
        sets[level.stem, level.unit if has_several_units else ""].append(level)
    return list(sets.values())


def _read_level(label: Any, text: str) -> _Level | None:
    if not text.endswith(("]", ")")):  # in (100,200], the comma parts two numbers
        text = _THOUSANDS_MARK.sub("", text)
    text = _KILO.sub("e3", text)
    parts = _NUMBER.split(text)  # text and numbers by turns, with text at both ends
    if len(parts) == 1:
        return None
    before, after = (_WORD.findall(part.lower()) for part in (parts[0], parts[2]))
    is_below = "<" in parts[0] or "≤" in parts[0] or not _BELOW.isdisjoint(before)
    is_above = ">" in parts[0] or not _ABOVE.isdisjoint(before)
    stem = " ".join(word for word in before if word not in _RANGE_WORDS)
    unit = next((word for word in after if word not in _RANGE_WORDS), "")
    if unit in ("st", "nd", "rd", "th"):
        unit = ""
    numbers = tuple(map(float, parts[1::2]))
    return _Level(label, stem, unit.removesuffix("s"), numbers, is_above - is_below)


def _turning_point(levels: list[_Level]) -> list[Any]:
    """The labels round the first place where the numbers turn back, if they do."""
    turn = _first_turn([level.place for level in levels])
    if turn is None or _are_dates_in_order([level.numbers for level in levels]):
        return []
    return [level.label for level in levels[turn - 1 : turn + 2]]


def _reversed_by_alphabet(levels: list[_Level]) -> list[Any]:
    """The first labels, if the numbers fall while the text rises, as in a_10, a_2.

    Numbers that fall in any other way were put so on purpose.
    """
    is_reversed = len(levels) > 1 and all(
        a.place > b.place and str(a.label) < str(b.label) for a, b in pairwise(levels)
    )
    return [level.label for level in levels[:3]] if is_reversed else []


def _are_dates_in_order(numbers: list[tuple[float, ...]]) -> bool:
    """Whether they are in order if the last number is a year, as in Q4 2020."""
    if len({parts[-1] for parts in numbers}) > len({parts[0] for parts in numbers}):
        return False  # a year takes no more values than the months or days before it
    day_first = [parts[::-1] for parts in numbers]
    month_first = [(parts[-1], *parts[:-1]) for parts in numbers]
    return _first_turn(day_first) is None or _first_turn(month_first) is None


def _first_turn(keys: list[Any]) -> int | None:
    """The position of the first peak or trough; None if `keys` only rise or fall."""
    if sorted(keys) in (keys, keys[::-1]):
        return None
    steps = [(j, a < b) for j, (a, b) in enumerate(pairwise(keys)) if a != b]
    return next(j for j, rises in steps if rises != steps[0][1])
