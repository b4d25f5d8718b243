"""Every message between the page and the server.

The page sends a list: a name and its arguments. The server sends a dict, and each key goes to the listener
of that name. tests/app/test_messages.py holds the JavaScript to these declarations.
"""

from typing import Any, NotRequired, TypedDict

_NUMBER = int | float

REQUESTS: dict[str, tuple[Any, ...]] = {
    # Before the page has a workspace, to the Visit.
    "resume": (str,),  # the secret of the workspace that this tab had
    "keep still": (),  # the visitor prefers reduced motion
    "ready": (str,),  # this component is listening
    # Answered at once, by the Workspace.
    "edit": (int, int, list),  # another request that must not be lost: its number, that of its drag or 0, and itself
    "ping": (),
    "drawn": (),  # the last frame is on the screen
    "held": (),  # the last frame came after Pause, and is not on the screen
    "play": (bool,),
    "go on": (),  # after a drag that held the run; unlike "play", it never starts a finished run again
    "step": (),
    "seek": (_NUMBER,),  # a time
    "view": (str,),
    "card": (str, int, list),  # a view, the place of a card in it, and one of CARD_REQUESTS
    # Carried out in order, by the Session.
    "open": (str,),  # the query of a link
    "return": (str, str),  # the name of a set-up that the browser's Back has come to, and its query
    "copy": (int,),  # the number of the last edit, which the tab's copy is to include
    "recover": (str, _NUMBER, int, list),  # a query, a time, the count of changes by hand, and what was not kept
    "undo": (),
    "redo": (),
    "set": (str, object),  # a control's key, and its value
    "act": (str,),  # the key of a button in the side bar
    "reset": (),
    "replay": (),
    "paint": (list, bool),  # a stroke, and whether it turns sites on
    "clear": (list, bool),  # a stroke, and whether it clears habitat or restores it
    "patch": (int,),  # to remove or restore
    "restore": (),  # every patch, or all the habitat that was cleared
    "probe": (int, int),  # a site, and a run
    "upload": (str, int, int, str),  # a file's name and size, and the offset and base64 of a part
    "uploaded": (int,),  # how many files were dropped together, once all their parts are sent
    "read as": (str, str, str),  # a data set's key, or none for unread files; and a reader's choice and its value
    "discard": (str,),  # a data set's key, or none for unread files
    "gallery": (),
    "lesson": (str | None,),
    "lesson step": (int,),  # counted from 0
    "share": (str,),  # the page's address, without its query
    "download": (str,),  # "scenario", "script" or "map"
}
CARD_REQUESTS: dict[str, tuple[Any, ...]] = {
    "set": (str, object),
    "press": (str,),  # a button's label
    "pick": (_NUMBER,),  # the value of a mark in the figure
    "cancel": (),
}


def is_declared(message: object, requests: dict[str, tuple[Any, ...]] = REQUESTS) -> bool:
    """Whether something from a browser has the name and the types of a request. Its values are still unchecked."""
    match message:
        case [str(name), *arguments] if name in requests and len(arguments) == len(requests[name]):
            return all(map(isinstance, arguments, requests[name]))
    return False


class Frame(TypedDict):
    """The present. Lists have the exact run first, but for the errors, which it lacks."""

    time: float
    end: float  # the latest time reached
    pictures: bytes  # each panel in turn; on a line, that for each row since the last frame
    rowsMade: int
    samples: tuple[int, list[list[float]]]  # how many points of the traces to keep, and those that follow
    density: list[float]
    error: list[float]
    maxError: list[float]
    cautions: list[str | None]
    clamped: list[int]
    meanField: NotRequired[float]
    bias: NotRequired[list[float]]  # measured and predicted
    biasScale: NotRequired[float]
    # These are sent only when they change.
    scene: NotRequired[dict[str, Any]]  # the panels and where to draw the sites
    marks: NotRequired[list[tuple[float, str]]]
    habitat: NotRequired[dict[str, Any] | None]
    cleared: NotRequired[bytes | None]  # a picture of the sites that changes have removed


class TabCopy(TypedDict):
    text: str  # the scenario; empty if it is too long
    byHand: int  # how many of its changes, from the last, were made by hand
    beyondLink: list[str]  # what the scenario holds and the link does not
    beyondText: list[str]  # what neither holds


class ToStage(TypedDict, total=False):
    frame: Frame
    transport: dict[str, Any]  # any of playing, status and speed
    problem: str
    notice: dict[str, Any]  # a text that passes, and whether Undo goes with it
    lost: str  # what could not be kept, which stays in sight until it is dismissed
    history: dict[str, bool]  # whether there is anything to undo, and to redo
    workspace: dict[str, Any]  # its secret, the last edit that it heard, and whether it is the one that the tab had
    displaced: bool  # another page has taken the workspace over
    results: list[str]  # the answer to a ping: the results that the workspace holds, in words
    copy: tuple[int, TabCopy | None]  # the number that was asked for, and the copy if it has changed
    probe: dict[str, Any]
    gallery: list[dict[str, Any]]
    lesson: dict[str, Any] | None
    share: dict[str, Any]
    setup: dict[str, str | None]  # its name, its lesson's step, and its query unless the address must stay
    view: str  # to bring into sight, as if its tab were pressed
    place: str  # the same, and Back returns from it even if it was in sight
    shift: str  # the same, and Back takes no notice of it
    download: dict[str, str | bytes]  # name, and text or data


class ToSideBar(TypedDict):
    controls: list[dict[str, Any]]
    rates: list[list[str]]  # each state, and the rate of turning to it
    story: str
    caveat: str  # that the rates are made up, if they are
    upload: dict[str, Any] | None  # the reader's summary and notes


class ToCard(TypedDict, total=False):
    """The parts of a card that have changed, from top to bottom. All words are shown as plain text."""

    title: str
    headline: str
    text: str
    primary: str  # the label of the button that stands out
    progress: tuple[float, str] | None  # the share that is done, and what is being done
    problem: str
    notes: list[str]  # warnings
    figure: dict[str, Any] | None
    summary: str  # what the figure shows, for those who cannot see it
    table: list[list[str]]  # the first row has the headings
    note: str
    wide: bool
    hidden: bool
