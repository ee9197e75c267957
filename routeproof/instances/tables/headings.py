"""What people call the columns of a table. Case, accents, spaces, punctuation and a unit in brackets do not count."""

import re
import unicodedata
from difflib import get_close_matches
from typing import NamedTuple

from routeproof.instances.options import MINUTES_PER_HOUR

Vocabulary = dict[str, str]  # From a plain heading to the field that it stands for.


class Heading(NamedTuple):
    """`repeat` tells "ready 2" from "ready 1"; `unit` is what stood in brackets."""

    field: str
    repeat: str = ""
    unit: str = ""


def _vocabulary(**names: str) -> Vocabulary:
    return {word: field for field, words in names.items() for word in (field.replace("_", ""), *words.split())}


STOPS = _vocabulary(
    id="no nr number custno customerid customerno customernumber stopid nodeid locationid 编号 序号 客户编号",
    name="customer customername client stop stopname node location place site label 名称 客户 客户名称",
    type="kind role stoptype nodetype 类型",
    depot="isdepot",
    x="xcoord xcoordinate coordx easting 横坐标 x坐标",
    y="ycoord ycoordinate coordy northing 纵坐标 y坐标",
    lon="lng long longitude 经度",
    lat="latitude 纬度",
    delivery="demand demands deliveries deliver deliveryquantity deliverydemand ddemand dropoff "
    "需求 需求量 送货量 配送量",
    quantity="qty load weight amount",
    pickup="pickups pickupquantity pickupdemand pdemand collection 取货量 回收量",
    service="servicetime serviceduration duration stoptime 服务时间",
    ready="readytime earliest earliesttime open opens opening openingtime from start starttime twstart twearly "
    "twopen windowstart timewindowstart 最早时间",
    due="duedate duetime latest latesttime close closes closing closingtime to until end endtime deadline twend "
    "twlate twclose windowend timewindowend 最晚时间",
    windows="window timewindow timewindows tw openinghours deliverywindow deliverywindows 时间窗",
    tolerance="",
    depot_capacity="",
    capacity="",
)
# These may stand beside the stops, or on a sheet of their own.
FLEET = _vocabulary(
    vehicle_type="",
    vehicle_capacity="",
    vehicle_count="vehicles numberofvehicles numvehicles",
    vehicle_depots="",
    fixed_cost="",
    distance_cost="costperkm costperdistance costpermile costperunitdistance",
    max_distance="maximumdistance",
    max_stops="maximumstops",
)
SETTINGS = _vocabulary(
    speed="",
    rounding="",
    objective="",
    time_format="",
    window_rule="",
    early_rate="",
    late_rate="",
    slopes="",
    recourse="",
)
FLEET_SHEET = FLEET | _vocabulary(
    vehicle_type="id name type vehicle vehicleid 车型",
    vehicle_capacity="capacity payload maxload 载重 容量",
    vehicle_count="count number quantity available 数量",
    vehicle_depots="depot depots",
    distance_cost="variablecost",
    max_distance="range",
)
ARCS = _vocabulary(
    origin="from fromid source", target="to toid destination", distances="distance km", times="time duration minutes"
)

MINUTES_PER_UNIT = {"min": 1.0, "h": MINUTES_PER_HOUR, "s": 1 / MINUTES_PER_HOUR}

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_UNITS = {
    **dict.fromkeys(("min", "mins", "minute", "minutes", "分钟"), "min"),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "小时"), "h"),
    **dict.fromkeys(("s", "sec", "secs", "seconds", "秒"), "s"),
    **{unit: unit for unit in ("kg", "t", "lb", "lbs", "m3", "km", "kmh", "units", "pallets")},
}
_REPEATED = ("ready", "due", "windows")


def plain(text: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text[:100]).casefold()))


def understood(text: str, vocabulary: Vocabulary) -> Heading | None:
    text = unicodedata.normalize("NFKC", text[:100])
    unit = plain(" ".join(_BRACKETS.findall(text)))
    word = plain(_BRACKETS.sub("", text))
    if word in vocabulary:
        return Heading(vocabulary[word], unit=_UNITS.get(unit, unit))
    if (field := vocabulary.get(re.sub(r"\d+", "", word, count=1))) in _REPEATED:
        return Heading(str(field), re.sub(r"\D", "", word), _UNITS.get(unit, unit))
    if (parts := re.fullmatch(r"(.+)[ _/]([^ _/]+)", text)) and plain(parts[2]) in _UNITS:
        return (
            Heading(vocabulary[word], unit=_UNITS[plain(parts[2])]) if (word := plain(parts[1])) in vocabulary else None
        )
    return None


def misspelt(text: str, vocabulary: Vocabulary) -> str | None:
    """The known heading that `text` is a slip of the pen away from."""
    word = plain(_BRACKETS.sub("", text[:100]))
    nearest = get_close_matches(word, [known for known in vocabulary if len(known) > 4], n=1, cutoff=0.82)
    return nearest[0] if nearest else None
