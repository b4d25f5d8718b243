"""How a table holds a survey: a row for each site and date, a column for each date, or a date of onset."""

import re

from spinleap.data.roles import Roles
from spinleap.data.values import presence_of, readings
from spinleap.sites.headings import ROLES, named_for, plain

SURVEY_ROLES = ("presence", "date", "onset")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_YEAR = r"(?:1[6-9]|20)\d\d"
_DATES = (
    rf"(?<!\d)(?:\d{{1,4}}[-/._]\d\d?[-/._]\d{{2,4}}|(?:\d\d?[-. ]?)?{_MONTH}[-._ ]*(?:\d\d?,? )?\d{{2,4}})(?!\d)",
    rf"(?<!\d){_YEAR}(?:[01]\d[0-3]\d|[-/–]\d\d(?:\d\d)?)?(?!\d)",
    r"\d+(?=\W*$)",
)
_VISIT = re.compile(r"[._ ]?(?:[a-f]|v?\d)$")  # as in 2019a or 2019_2
_COUNT = re.compile(r"counts?|abundance")
_SURVEY_WORD = re.compile(r"[xypstv]?|det|obs|pa|pres|inf|counts?|n")


def date_in(heading: str) -> tuple[str, str] | None:
    """The date in a heading such as "Occupied (2019)", and the words round it."""
    for pattern in _DATES:
        if found := re.search(pattern, heading[:80], re.I):
            return found[0], plain(
                re.sub(r"[()\[\]]", " ", heading[: found.start()] + _VISIT.sub("", heading[found.end() :]))
            )
    return None


def _speaks_of_surveys(words: str) -> bool:
    return bool(_SURVEY_WORD.fullmatch(words)) or named_for("presence", words) or named_for("date", words)


def dated_headings(roles: Roles) -> dict[str, list[int]]:
    """Sets of unused columns whose headings differ only by a date, and which hold presences or counts."""
    table, groups = roles.table, dict[str, list[int]]()
    for index in roles.unused() if table.header_line else []:
        if found := date_in(table.names[index]):
            groups.setdefault(found[1], []).append(index)
    return {words: group for words, group in groups.items() if _holds_surveys(roles, words, group)}


def _holds_surveys(roles: Roles, words: str, group: list[int]) -> bool:
    years = all(re.search(_YEAR, roles.table.names[index]) for index in group)
    cells = {cell for index in group[:50] for cell in roles.table.sample(index)}
    if _speaks_of_surveys(words) and years:
        return len(group) > 1 or not words
    dates = {found[0] for index in group if (found := date_in(roles.table.names[index]))}
    if len(dates) < 2 or (not _speaks_of_surveys(words) and any(named_for(role, words) for role in ROLES)):
        return False
    counts = [count for cell in cells for count in readings(cell).values()]
    if any(presence_of(cell) is None for cell in cells) or any(count % 1 for count in counts):
        return False
    return 0 in map(presence_of, cells) and (years or _speaks_of_surveys(words) or max(counts, default=1) <= 1)


def choose_dates(roles: Roles) -> None:
    """One column of dates, or a year with its month and day."""
    if not roles.is_open("date"):
        return
    parts = {
        part: index
        for index in reversed(roles.unused())
        for part, pattern in (
            ("year", "y(ea)?r|yyyy"),
            ("month", "mo(n|nth)?|mm"),
            ("day", "day|dd"),
            ("date", ".*date"),
        )
        if roles.table.header_line and re.fullmatch(pattern, plain(roles.table.names[index]))
    }
    if {"year", "month"} <= parts.keys() and "date" not in parts:
        roles.give("date", *(parts[part] for part in ("year", "month", "day") if part in parts))
    else:
        roles.by_heading("date")


def choose_survey_columns(roles: Roles) -> None:
    """Leaves a column of onsets, or else one or more of presences, if the headings show any."""
    table, report = roles.table, roles.report
    if roles["onset"] is not None:
        if roles["presence"] is not None:
            raise ValueError("Choose a column of presences or one of onsets, but not both.")
        return
    groups = dated_headings(roles) if roles.is_open("presence") else {}
    best = max(groups, key=lambda words: (_speaks_of_surveys(words), len(groups[words])), default=None)
    named = [index for index in roles.free("presence") if best is None or index not in groups[best]]
    if best is not None and (not named or (roles["date"] is None and _speaks_of_surveys(best))):
        roles.give("presence", *groups[best])
        rivals = named + [group[0] for words, group in groups.items() if words != best]
        if rivals or not _speaks_of_surveys(best) or not re.search(_YEAR, table.names[groups[best][0]]):
            others = f", and not {table.shown(*rivals)}" if rivals else ""
            report.note(f"The presences were taken from {table.shown(*groups[best])}{others}.")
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
    if (index := roles["presence"]) in named and len(table) > 2 and table.counts_rows(index):
        roles.given.pop("presence")
        report.note(f"Column {table.shown(index)} counts the rows, so it was not taken as the presence.")


def choose_left_over(roles: Roles, holds_only_survey: bool) -> None:
    """Where a survey is wanted and no heading names one: the one column of counts or of yes and no, or the only one."""
    table, left = roles.table, roles.unused_with_values()
    if roles["onset"] is not None or roles["presence"] is not None or not left:
        return
    binary = [index for index in left if all(map(_is_yes_or_no, set(table.sample(index))))]
    if len(left) > 1 and binary == left and not table.header_line and roles.is_open("presence"):
        roles.give("presence", *left)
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
