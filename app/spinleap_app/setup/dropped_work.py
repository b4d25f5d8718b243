"""What an edit took away, in words. No edit has to say so itself, and so none can forget to."""

from collections.abc import Callable

from spinleap import Change
from spinleap.data import counted
from spinleap_app.setup.by_hand import is_paint
from spinleap_app.setup.state import PageState


def _count_gone(before: PageState, after: PageState, is_of_kind: Callable[[Change], object]) -> int:
    """A change that has grown, as a stroke does, is still the same one."""
    had, has = (
        {(change.at, *change.arguments) for change in state.by_hand if is_of_kind(change)} for state in (before, after)
    )
    return len(had - has)


def _has_clearing(state: PageState) -> bool:
    return any(change.remove is not None for change in state.by_hand)


def _restores_patches(before: PageState, after: PageState) -> bool:
    """Other than the one that was clicked."""
    may_be_a_click = after.pairing == before.pairing and after.losses.share == before.losses.share
    return len(before.losses.toggled - after.losses.toggled) > (may_be_a_click and after.draws_the_sites_of(before))


def dropped_work(before: PageState, after: PageState) -> str:
    """A sentence for a passing notice, or nothing."""
    rates = _count_gone(before, after, lambda change: change.parameters)
    planned = max(len(before.base.changes) - len(after.base.changes), 0)
    removed = [f"“{own.name}”" for own in before.shelf.data_sets if not after.shelf.data_set(own.key)]
    things = {
        "what was painted": _count_gone(before, after, is_paint),
        "the clearing of habitat": _has_clearing(before) and not _has_clearing(after),
        "the removal of patches": _restores_patches(before, after),
        f"{counted(rates, 'change')} of a rate during the run": rates,
        counted(planned, "planned change"): planned,
    }
    listed = " and ".join(", ".join(thing for thing, is_gone in things.items() if is_gone).rsplit(", ", 1))
    if removed:
        return f"Removed {' and '.join(removed)}."
    is_shelved = after.pairing != before.pairing and before.pairing in after.shelf.setups and not before.lesson
    if is_shelved and before.data_set and after.sites_kind != before.sites_kind:
        return f"“{before.data_set.name}” stays in the list of Sites, as you left it."
    if is_shelved and listed:
        return f"Left {listed} with the earlier model and sites, for when you come back to them."
    return listed and f"Dropped {listed}."
