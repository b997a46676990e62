"""What a creator's name shows: the parts of a person's, or that it is an organisation's."""

import re
from typing import Literal, NamedTuple

Kind = Literal["person", "organisation"]

_SUFFIX = re.compile(r"[JS]r\.?|II|III|IV")
_LEGAL_FORM = re.compile(
    r"[ ,](?:(?i:inc|incorporated|ltd|ltda|limited|llc|l\.l\.c|llp|plc|corp|g?gmbh|pty|sarl|srl)"
    r"|Co\.|e\. ?V\.|S\.p\.A|S\.r\.l|s\.r\.o|A/S)(?!\w)"
)
_INSTITUTION = re.compile(
    r"(?i)&|\b(?:univers(?:it|id)\w+|institu\w+|istituto|laborat\w+|labs?|depart[ae]?ment\w*|dept"
    r"|faculty|school|college|academy|cent(?:er|re|ro)|council|society|association|foundation"
    r"|agency|ministry|consortium|collaboration|project|group|team|company|corporation)\b"
)
_INITIALS_OR_FORM = re.compile(r"SA|SAS|SL|AG|AB|AS|BV|NV|KG|KK|LP|SE")  # without their dots


class Parts(NamedTuple):
    family: str
    given: str = ""
    suffix: str = ""


def split(name: str) -> Parts:
    """The parts of "Family, Given" or "Family, Given, Jr.". Any other name stays whole."""
    family, *rest = (part.strip() for part in re.split("[,，]", name))
    suffixes = [part for part in rest if _SUFFIX.fullmatch(part)]
    given = [part for part in rest if part not in suffixes]
    if family and len(given) == 1 and given[0] and len(suffixes) <= 1:
        return Parts(family, given[0], *suffixes)
    return Parts(name)


def is_organisation(name: str) -> bool:
    """Whether the name holds a legal form, such as "Inc.", or a word such as "University"."""
    family, given, _ = split(name)
    # One word before the comma is a family name, whatever else it means: "Center, Given".
    words = given if given and len(family.split()) == 1 else name
    return bool(_LEGAL_FORM.search(name) or _INSTITUTION.search(words))


def may_be_company(name: str) -> bool:
    """Whether what follows the comma is both initials and a legal form, as "S.A." is."""
    return bool(_INITIALS_OR_FORM.fullmatch(re.sub("[. ]", "", split(name).given)))
