"""Tell from the names in an edge list's header what each column is likely to be for."""

import re
from collections.abc import Sequence

ROLES = ("sender", "receiver", "time", "value")
ENDS = ("sender", "receiver")

# Words for each role, which count alone or as part of a longer name.
_ROLE_WORDS = {
    "sender": "sender source from origin orig exporter ego src citing giver tail reporter",
    "receiver": "receiver recipient target to destination dest importer alter dst tgt cited head "
    "partner",
    "time": "time year date wave period layer month week day quarter replicate relation timestamp",
    "value": "value weight flow count amount volume freq frequency strength trade exports score",
}
# Whole names that programs and well-known data sets give to each role.
_CONVENTIONAL_NAMES = {
    "sender": "row var1 node1 id1 actor1 country1 ccode1 iso_o iso3_o fromnodeid level_0",
    "receiver": "col column var2 node2 id2 actor2 country2 ccode2 iso_d iso3_d tonodeid level_1",
    "time": "var3",
    "value": "",
}
_SYMBOLS = {"sender": "i u v1", "receiver": "j v v2", "time": "t k", "value": "w y x n"}
_ID_WORDS = frozenset("id code iso name label node country reg region".split())
_FILLER_WORDS = frozenset("of ref desc primary obs".split())
_NEIGHBOUR_WORDS = frozenset("respondent person friend neighbour neighbor choice nominee".split())
_BOOKKEEPING_NAMES = frozenset(["", "unnamed: 0", "label", "type", "note", "notes", "comment"])
# What igraph, Cytoscape, OSMnx, GIS programs and databases call an edge's own number.
_IDENTIFIER_NAMES = frozenset(
    "id key index idx suid osmid eid fid gid oid uid uuid rowid objectid edgeid linkid rownames "
    "rownumber serial igraphindex networkxkey".split()
)
# In a table of nodes or subjects, the words for its ids, and for numbers that could pass for them.
_KEY_WORDS = frozenset(
    "id node label name vertex actor person pupil student subject subj participant patient "
    "respondent layer scan file".split()
)
_AMOUNT_WORDS = frozenset("rank ranking order position age score degree count size".split())
# Unix times run from 1989 to 2033, in seconds or in milli-, micro- or nanoseconds.
TIME_PATTERNS = {
    "years": re.compile(r"(19\d\d|20[0-4]\d)(\.0+)?"),
    "dates": re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])([0-3]\d)?(\.0+)?"),
    "Unix times": re.compile(r"([6-9]\d{8}|1\d{9})(\d{3}){0,3}(\.\d+)?"),
}
_PAIRED_ENDINGS = (
    ("1", "2"),
    ("12", "21"),
    ("_a", "_b"),
    ("ab", "ba"),
    ("ij", "ji"),
    ("od", "do"),
    ("a_to_b", "b_to_a"),
    ("_out", "_in"),
    ("exports", "imports"),
    ("sent", "received"),
)

# The scores of a name for a role, from the strongest evidence to the weakest.
_ROLE_WORD = 5  # origin
_CONVENTIONAL_NAME = 4  # iso_o
_ISO_CODE = 3.5  # origin_iso
_QUALIFIED_WORD = 3  # origin_id or year0, but not travel_time or trade_agreement
SYMBOL_SCORE = 2  # i
_MENTION = 1  # origin_port

# Among more columns than this, a symbol or a mention is more likely to be a node's name.
_WIDEST_FOR_WEAK_SCORES = 30
# Later columns are not scored at all, which keeps a wide matrix quick to rule out.
_MOST_NAMES_SCORED = 300


def claims(names: Sequence[str], role: str) -> dict[int, float]:
    """Return a score for each name that suggests the role, under the name's index."""
    compact = [name.casefold().replace(" ", "") for name in names]
    role_words = set(_ROLE_WORDS[role].split())
    allow_weak = len(names) <= _WIDEST_FOR_WEAK_SCORES
    # Where nodes are called by the letters of the alphabet, i and j are two of them.
    allow_symbols = allow_weak and not set("ghij") <= set(compact)

    def score(name: str, words: set[str]) -> float:
        if name in role_words:
            return _ROLE_WORD
        if name in _CONVENTIONAL_NAMES[role].split():
            return _CONVENTIONAL_NAME
        if words & role_words and words <= role_words | _ID_WORDS | _FILLER_WORDS:
            return _ISO_CODE if "iso" in words else _QUALIFIED_WORD
        if allow_symbols and name in _SYMBOLS[role].split():
            return SYMBOL_SCORE
        if allow_weak and role in ENDS and words & role_words and len(words) <= 2:
            return _MENTION
        return 0

    scores = [
        score(compact[index], split_name(name))
        for index, name in enumerate(names[:_MOST_NAMES_SCORED])
    ]
    return {index: value for index, value in enumerate(scores) if value}


def candidates(names: Sequence[str]) -> dict[str, list[int]]:
    """Return the indices of the best-scoring names for each role. No name serves two roles."""
    found: dict[str, list[int]] = {}
    for role in ROLES:
        taken = {index for indices in found.values() for index in indices}
        scores = {index: s for index, s in claims(names, role).items() if index not in taken}
        if scores:
            best = max(scores.values())
            found[role] = [index for index, score in scores.items() if score == best]
    return found


def time_kind(cells: Sequence[str]) -> str | None:
    """Return "years", "dates" or "Unix times" if all the numbers are such times, or else None."""
    for kind, pattern in TIME_PATTERNS.items():
        if cells and all(map(pattern.fullmatch, cells)):
            return kind
    return None


def is_identifier(name: str) -> bool:
    """Return whether a name is for a serial number or a key, such as `SUID` or `edge_id`."""
    letters = re.sub(r"[\W_]", "", name.casefold())
    return letters in _IDENTIFIER_NAMES or "id" in split_name(name)


def is_amount_name(name: str) -> bool:
    return not _AMOUNT_WORDS.isdisjoint(split_name(name))


def is_id_name(name: str) -> bool:
    """Return whether a name is for the ids of nodes or subjects, such as `pupil_id`."""
    return not (_KEY_WORDS.isdisjoint(split_name(name)) or is_amount_name(name))


def describes_no_edge(name: str) -> bool:
    """Return whether a name is for ids, remarks, or one end alone, such as `exporter_gdp`."""
    words = split_name(name)
    is_about_an_end = any(words & set(_ROLE_WORDS[end].split()) for end in ENDS)
    is_id = is_identifier(name) or bool(words & _ID_WORDS)
    return is_about_an_end or is_id or name.casefold() in _BOOKKEEPING_NAMES


def stem(name: str) -> str:
    """Return the name in lower case, without the number that ends it."""
    return re.sub(r"[\W_]*\d+$", "", name.casefold())


def are_paired_names(first: str, second: str) -> bool:
    """Return whether two names are for two sides of one thing, like flow1 and flow2."""
    first, second = first.casefold(), second.casefold()
    return not first.isdigit() and any(
        first.endswith(own) and second == first.removesuffix(own) + other
        for endings in _PAIRED_ENDINGS
        for own, other in (endings, endings[::-1])
    )


def suggest_two_modes(first: str, second: str) -> bool:
    """Return whether two names are for two kinds of node, like plant and pollinator.

    Sender and receiver are not, nor are names that start alike, such as caller and callee.
    """
    end_words = {
        word for end in ENDS for word in f"{_ROLE_WORDS[end]} {_CONVENTIONAL_NAMES[end]}".split()
    }
    beginnings = []
    for name in (first, second):
        words = split_name(name) - _ID_WORDS
        if not words or words & end_words or max(map(len, words)) < 4:
            return False
        beginnings.append({word[:3] for word in words})
    return not beginnings[0] & beginnings[1]


def mention_nodes(names: Sequence[str]) -> bool:
    """Return whether any name has a word that heads a column of ids, like `name` or `friends`."""
    end_words = {word for end in ENDS for word in _ROLE_WORDS[end].split()}
    known = end_words | _ID_WORDS | _NEIGHBOUR_WORDS
    return any(
        {word, word.removesuffix("s")} & known for name in names for word in split_name(name)
    )


def split_name(name: str) -> set[str]:
    """Return the words of a name in lower case, whether it is in snake_case or in camelCase."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return set(re.findall(r"[a-z]+", spaced.casefold()))
