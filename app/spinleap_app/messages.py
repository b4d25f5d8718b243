"""Every message between the page and the server.

The page sends a list: a name and its arguments. The server sends a dict, and each key goes to the listener
of that name. tests/app/test_messages.py holds the JavaScript to these declarations.
"""

from typing import Any, NotRequired, TypedDict

_NUMBER = int | float

REQUESTS: dict[str, tuple[Any, ...]] = {
    # Answered at once, by the Visit.
    "ready": (str,),  # this component is listening
    "keep still": (),  # the visitor prefers reduced motion
    "drawn": (),  # the last frame is on the screen
    "held": (),  # the last frame came after Pause, and is not on the screen
    "play": (bool,),
    "step": (),
    "seek": (_NUMBER,),  # a time
    "view": (str,),
    "card": (str, int, list),  # a view, the place of a card in it, and one of CARD_REQUESTS
    # Carried out in order, by the Session.
    "open": (str,),  # the query of a link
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
    "read as": (str, str),  # the key and the value of one of the reader's choices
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


class ToStage(TypedDict, total=False):
    frame: Frame
    transport: dict[str, Any]  # any of playing, status and speed
    problem: str
    probe: dict[str, Any]
    gallery: list[dict[str, Any]]
    lesson: dict[str, Any] | None
    share: dict[str, Any]
    link: str  # the query for the address bar
    view: str  # to bring into sight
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
