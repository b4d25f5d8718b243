"""What a column may be called for each role."""

import re

_NOUN = r"((patch|site|habitat|shape|plot|pond|tree|plant|farm|node|station|location|point|island|host) ?)"
_SYSTEM = "utm|bng|grid|wgs ?84|gps|centroid|cent(re|er)"
_UNIT = "k?m|met(er|re)s?|dd|deg[a-z]*"
_AXIS = (
    rf"((coord[a-z]*|pos|position|loc|{_SYSTEM}) ?|{_NOUN})?({{0}})"
    rf"( ?(co ?or[a-z]*|pos[a-z]*|loc|{_SYSTEM}|{_UNIT})){{{{0,2}}}}\d?"
)
_DEGREES = rf"((decimal|dec|dd|{_SYSTEM}) ?|{_NOUN})?({{0}})( ?(dec[a-z]*|{_SYSTEM}|{_UNIT}|[nsew]\b)){{{{0,2}}}}"
_END = r"(node|vertex|id|person|site|patch|ind(ividual)?|actor|v)"
_PATTERNS = {
    "x": _AXIS.format("x|east(ings?)?") + "|utm ?e",
    "y": _AXIS.format("y|north(ings?)?") + "|utm ?n",
    "z": _AXIS.format("z"),
    "longitude": _DEGREES.format("lon|lng|long|longitude"),
    "latitude": _DEGREES.format("lat|latitude"),
    "area": rf"{_NOUN}?(area|size)( ?(in )?(ha|k?m ?2|sq ?k?m|hectares?|acres?))?|ha|hectares?|acres|a",
    "label": rf"{_NOUN}?(id|name|label|code)|object ?id|fid|{_NOUN}(no|nr|num|number)?|row names",
    "presence": r"i|infected|diseased?|presen(ce|t)( absence)?|occ(up(ied|ancy))?|observed|detected|status|state",
    "date": r"t|time( ?stamp)?|((survey|visit|event|census|obs|sampl(e|ing)) ?)?(date( ?time)?|year)|yr|day|month|week"
    r"|survey|visit|census|season",
    "onset": r"(infection|onset|symptom|detection) ?(day|date|time|week|year)|onset"
    r"|(day|date|time|week|year) ?(of )?(infection|infected|onset)",
    "source": rf"(source|src|from|origin|orig)( ?{_END}){{0,2}}|{_END} ?(1|a|from)|ego|sender",
    "target": rf"(target|dst|to|dest(ination)?)( ?{_END}){{0,2}}|{_END} ?(2|b|to)|alter|receiver|recipient",
    "weight": r"(edge )?weights?|strength|contacts|count|value",
}
_ROLES = {role: re.compile(pattern) for role, pattern in _PATTERNS.items()}
ROLES = tuple(_ROLES)


def plain(heading: str) -> str:
    """In lower case, without punctuation or units in brackets."""
    bare = re.sub(r"\(.*\)|\[.*\]", "", heading[:80].lower().replace("²", "2"))
    return " ".join(re.findall(r"[^\W_]+", bare if bare.strip() else heading[:80].lower()))


def named_for(role: str, heading: str) -> bool:
    return _ROLES[role].fullmatch(plain(heading)) is not None
