"""How names of tags and columns are compared."""

import re
import unicodedata

_UNIT_SUFFIX = re.compile(r"(.*\S)\s*(?:\(([^()]*(?:\([^()]*\)[^()]*)?)\)|\[(?!\d+\])([^\[\]]*)\])")
_VALUE_SUFFIX = re.compile(r"(?<=.)[ ._:/-]+(?:value|val|valuey|y value|v)$")
MAX_NAME_LENGTH = 300


def tidy(name: str) -> str:
    """A name as it is shown: one line, with no stray spaces or marks that cannot be seen."""
    words = "".join(c if c.isprintable() else " " if c.isspace() else "" for c in name[:MAX_NAME_LENGTH]).split()
    return unicodedata.normalize("NFC", " ".join(words))


def key(name: str) -> str:
    """Names match when their keys are equal."""
    return unicodedata.normalize("NFKC", tidy(name)).casefold()


def split_unit(name: str) -> tuple[str, str | None]:
    """`Flow (m3/h)` as Flow and m3/h. An index, as in `C_N[2]`, is no unit."""
    match = _UNIT_SUFFIX.fullmatch(name.translate({0xFF08: "(", 0xFF09: ")"}))
    return (match[1], match[2] or match[3] or None) if match else (name, None)


def word(name: str) -> str:
    """A header reduced to its letters and digits, to look it up among the usual ones."""
    return re.sub(r"[\W_]", "", key(split_unit(tidy(name))[0]))


def parts(name: str) -> list[str]:
    """The words of a header, however they are joined: `SampleTime_s` has sample, time and s."""
    return re.findall(r"[^\W\d_]+", key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


def stem(name: str) -> str:
    """The key of the tag in a header such as `TI1.Value (degC)`."""
    return _VALUE_SUFFIX.sub("", key(split_unit(name)[0]))


def beside(name: str, tag: str) -> str | None:
    """The word that a header has after or before a tag's stem, as `TI1 Quality` has. None if it lacks the stem."""
    text = key(name)
    if text.startswith(tag) and not text[len(tag) :][:1].isdigit():
        return re.sub(r"[\W_]", "", text[len(tag) :])
    return re.sub(r"[\W_]", "", text[: -len(tag)]) if re.search(rf"[\W_]{re.escape(tag)}$", text) else None


def without_axis(name: str) -> str:
    """WinCC's trend export writes `feed ValueY` for the tag `feed`."""
    return re.sub(r"(?i)(?<=\S) (?:valuey|y value)$", "", name)


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


# The likeliest comes first in each.
TIME_WORDS = _words(
    "t ts time times timestamp timestamps tstamp stamp date datetime dateandtime timestring iptrendtime epoch "
    "unixtime utc timeutc timestamputc utctime localtime timelocal sampletime sourcetimestamp eventtime epochms "
    "timestampms zeit zeitstempel datum datumzeit datumuhrzeit uhrzeit heure horodatage fecha hora fechahora tijd"
)
SURE_TAG_WORDS = _words("tag tagname tagpath varname fqn iptagname pipoint pointname")
TAG_WORDS = SURE_TAG_WORDS + _words("point variable signal nodeid itemid item sensor messstelle name path id tagid")
VALUE_WORDS = _words("value varvalue iptrendvalue v val floatvalue reading wert messwert valeur valor waarde")
QUALITY_WORDS = _words(
    "opcquality quality validity iptrendqstatus statuscode qualitycode dataintegrity good isgood q qstatus status "
    "qualität qualitaet confidence conf percentgood valid isvalid"
)
DOUBT_WORDS = _words("questionable isquestionable")
UNIT_WORDS = _words("unit units uom engunits engineeringunits unitsabbreviation einheit")
TOTAL_WORDS = _words("total totals grandtotal subtotal sum average avg mean min max minimum maximum summe mittelwert")
