"""How a table holds a survey: a row for each site and date, a column for each date, or a date of onset."""

import re
from typing import NamedTuple

from spinleap.data.roles import Roles
from spinleap.data.values import presence_of, readings
from spinleap.sites.headings import ROLES, named_for, plain

SURVEY_ROLES = ("presence", "date", "onset")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_ONLY_MONTH = rf"(?=[a-z]{{3}}(?:r?uary|ch|il|e|y|ust|t?ember|ober)?\b){_MONTH}"  # and not marked or decid
_YEAR = r"(?:1[6-9]|20)\d\d"
_VISIT = r"[-._ ]*(?:[a-f]|(?:v|visit|r|rep|s|survey)[._ ]?\d\d?)|[-._ ]\d\d?"  # as in 2019a, Y1V2 or 2019_2
_DATES = (
    rf"{_YEAR}[-/._]\d\d?[-/._]\d\d?|\d\d?[-/._]\d\d?[-/._]\d{{2,4}}|\d\d?[-/]{_YEAR}",
    rf"(?:\d\d?[-. ]?)?{_MONTH}[-._ ]*(?:\d\d?,? )?\d{{2,4}}|{_YEAR}[-._ ]{_ONLY_MONTH}",
    rf"{_YEAR}(?:[01]\d[0-3]\d|[-/–]\d\d?(?:\d\d)?)?",
    rf"\d+(?=(?:{_VISIT})?\W*$)",
    r"\d+(?=\W*$)",
)
_DATE_PART = re.compile("(?P<year>y(ea)?r|yyyy)|(?P<month>mo(n|nth)?|mm)|(?P<day>day|dd)|(?P<date>.*date)")
_COUNT = re.compile(r"counts?|abundance")
_SURVEY_WORD = re.compile(r"[xypstv]?|det|obs|pa|pres|inf|counts?|n")
_VISIT_COLUMN = re.compile(r"(visit|survey|occasion|rep(licate)?|round)( ?(no|nr|num|number))?")


class DatedHeading(NamedTuple):
    """The parts of a heading such as "Occupied (2019a)"."""

    words: str
    date: str
    ending: str
    """A mark after the date, which tells visits apart unless it is the date's month or fraction."""


def date_in(heading: str) -> DatedHeading | None:
    for pattern in _DATES:
        if found := re.search(rf"(?<!\d)(?:{pattern})(?!\d)", heading[:80], re.I):
            after = heading[found.end() :].rstrip(")] ")
            ending = after if re.fullmatch(_VISIT, after, re.I) else ""
            words = plain(re.sub(r"[()\[\]]", " ", heading[: found.start()] + after.removesuffix(ending)))
            if not ending or pattern != _DATES[-2] or _survey_rank(words):  # in sp1_2, the 1 may count species
                return DatedHeading(words, found[0], ending)
    return None


def dates_of(headings: list[DatedHeading]) -> list[str]:
    """Numbers after the dates are visits if at every date they count 1, 2, 3…, and else are part of the dates."""
    numbers, months = dict[str, list[str]](), dict[str, list[str]]()
    for _, date, ending in headings:
        if ending[1:].isdecimal():
            numbers.setdefault(date, []).append(ending[1:])
        elif re.fullmatch(rf"{_YEAR}[-/]\d", date):
            months.setdefault(date[:4], []).append(date[5:])
    if (len(months) > 1 and _count_up(months)) or (_count_up(numbers) and 12 in map(len, numbers.values())):
        raise ValueError(
            "The numbers after the dates in the headings could be months or visits. "
            "Write 2019-01 for a month, or 2019v1 for a visit."
        )
    if _count_up(numbers):
        return [own.date for own in headings]
    are_months = any(re.fullmatch("0[1-9]", number) for own in numbers.values() for number in own)
    endings = [own.ending.replace(".", "-" if are_months else ".") * own.ending[1:].isdecimal() for own in headings]
    return [(own.date + ending).removesuffix(".0") for own, ending in zip(headings, endings, strict=True)]


def _count_up(numbers: dict[str, list[str]]) -> bool:
    return all({*own} == {str(count + 1) for count in range(len(own))} for own in numbers.values())


def _survey_rank(words: str) -> int:
    """2 for the words round a date that speak of presences, 1 for those that speak of dates, and else 0."""
    return 2 if _SURVEY_WORD.fullmatch(words) or named_for("presence", words) else int(named_for("date", words))


def dated_headings(roles: Roles) -> dict[str, list[int]]:
    """Sets of unused columns whose headings differ only by a date, and which hold presences or counts."""
    table, groups = roles.table, dict[str, list[int]]()
    for index in roles.unused() if table.header_line else []:
        if found := date_in(table.names[index]):
            groups.setdefault(found.words, []).append(index)
    return {words: group for words, group in groups.items() if _holds_surveys(roles, words, group)}


def _holds_surveys(roles: Roles, words: str, group: list[int]) -> bool:
    years = all(re.search(_YEAR, roles.table.names[index]) for index in group)
    cells = {cell for index in group[:50] for cell in roles.table.sample(index)}
    if _survey_rank(words) and years:
        return len(group) > 1 or not words
    dates = {found[1:] for index in group if (found := date_in(roles.table.names[index]))}
    if len(dates) < 2 or (not _survey_rank(words) and any(named_for(role, words) for role in ROLES)):
        return False
    counts = [count for cell in cells for count in readings(cell).values()]
    if any(presence_of(cell) is None for cell in cells) or any(count % 1 for count in counts):
        return False
    return 0 in map(presence_of, cells) and (years or _survey_rank(words) > 0 or max(counts, default=1) <= 1)


def choose_dates(roles: Roles) -> None:
    """One column of dates, or a year with its month and day; and any columns that tell visits at one date apart."""
    names = {index: plain(roles.table.names[index]) for index in roles.unused() if roles.table.header_line}
    parts = {found.lastgroup: k for k in reversed(names) if (found := _DATE_PART.fullmatch(names[k]))}
    if roles.is_open("date") and {"year", "month"} <= parts.keys() and "date" not in parts:
        roles.give("date", *(parts[part] for part in ("year", "month", "day") if part in parts))
    if dates := roles.given.get("date", roles.free("date")[:1]):
        others = roles.free("date") if "date" in roles.chosen else []
        visits = [k for k in names if k not in dates and (k in others or _VISIT_COLUMN.fullmatch(names[k]))]
        roles.give("visit", *visits)
    roles.by_heading("date")


def choose_survey_columns(roles: Roles) -> None:
    """Leaves a column of onsets, or else one or more of presences, if the headings show any."""
    table, report = roles.table, roles.report
    if roles["onset"] is not None:
        if roles["presence"] is not None:
            raise ValueError("Choose a column of presences or one of onsets, but not both.")
        return
    groups = dated_headings(roles) if roles.is_open("presence") else {}
    best = max(groups, key=lambda words: (_survey_rank(words), len(groups[words])), default=None)
    named = [index for index in roles.free("presence") if best is None or index not in groups[best]]
    if best is not None and (not named or (roles["date"] is None and _survey_rank(best))):
        others = {index: words for words, group in groups.items() if words != best for index in group}
        for index in roles.unused():  # one alone, such as Autumn2019 beside Spring2019 and Spring2020
            found, cells = date_in(table.names[index]), set(table.sample(index))
            is_near = found and (re.search(_YEAR, found.date) or groups[best][0] - 1 <= index <= groups[best][-1] + 1)
            if found and is_near and found.words != best and all(map(_is_yes_or_no, cells)):
                others[index] = found.words
        # Where no heading says which are the presences, all are taken, and reading the survey asks for a choice.
        equals = [index for index, words in others.items() if _survey_rank(words) >= _survey_rank(best)]
        roles.give("presence", *sorted(groups[best] + equals))
        rivals = [*named, *others]
        if not equals and (rivals or not _survey_rank(best) or not re.search(_YEAR, table.names[groups[best][0]])):
            instead = f", and not {table.shown(*rivals)}" if rivals else ""
            report.note(f"The presences were taken from {table.shown(*groups[best])}{instead}.")
        return
    onsets = roles.free("onset") if roles.is_open("onset") else []
    if onsets and roles["presence"] is None and roles["date"] is None:
        roles.by_heading("onset")
        if named:
            report.note(
                f"The survey was taken from the onsets in {table.shown(onsets[0])}, and not {table.shown(*named)}."
            )
        return
    roles.by_heading("presence")
    if (column := roles["presence"]) is not None and column in named and len(table) > 2 and table.counts_rows(column):
        roles.given.pop("presence")
        report.note(f"Column {table.shown(column)} counts the rows, so it was not taken as the presence.")


def choose_left_over(roles: Roles, holds_only_survey: bool) -> None:
    """Where a survey is wanted and no heading names one: the one column of counts or of yes and no, or the only one."""
    table, left = roles.table, roles.unused_with_values()
    if roles["onset"] is not None or roles["presence"] is not None or not left:
        return
    binary = [index for index in left if all(map(_is_yes_or_no, set(table.sample(index))))]
    if len(left) > 1 and binary == left and not table.header_line and roles.is_open("presence"):
        roles.give("presence", *roles.unused())  # a date with no records still counts
        roles.report.note("The table has no header, so its columns were taken as dates one unit of time apart.")
        return
    varied = [index for index in binary if len(set(map(presence_of, table.sample(index)))) > 1]
    varied += [index for index in left if index not in varied and _COUNT.fullmatch(plain(table.names[index]))]
    if len(left) == 1 and holds_only_survey:
        cells = table.sample(left[0])
        counts = binary or roles["date"] is not None or 0 in map(presence_of, cells) or holds_histories(cells)
        role, column = "presence" if counts else "onset", left[0]
    elif len(varied) == 1:
        role, column = "presence", varied[0]
    else:
        return
    if roles.is_open(role):
        roles.give(role, column)
        meaning = "presences" if role == "presence" else "the date at which each site was first seen on"
        roles.report.note(f"No heading names a presence or an onset, so {table.shown(column)} was taken as {meaning}.")


def holds_histories(cells: list[str]) -> bool:
    """Such as 0110 and 1.01, with a character for each date, as the programs MARK and PRESENCE take them."""
    is_no_count = any(cell.startswith(("00", "01")) for cell in cells)
    return is_no_count and len(set(map(len, cells))) == 1 and not "".join(cells).strip("01.-")


def _is_yes_or_no(cell: str) -> bool:
    return presence_of(cell) is not None and max(readings(cell).values(), default=0) in (0, 1)
