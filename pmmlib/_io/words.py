"""The words of headings, as regular expressions in lower case: units, and the *role* that a heading gives a column.

Each role has the names that must be the whole heading, and the words that may be part of a longer one. The first role
that matches wins, so "normal x" is an attribute, "half width" is no width, and "packet loss" is no loss of signal.
"""

import re

LENGTHS = {
    r"m|met(?:er|re|ro)[sn]?|metri|mètres?|米|м": 1.0,
    r"cm|[cz]entim[eè]t(?:er|re|ro)[sn]?|厘米|см": 0.01,
    r"mm|mill?im[eè]t(?:er|re|ro)[sn]?|毫米|мм": 0.001,
    r"ft|feet|foot|pieds?|pies|pés|piedi|fu(?:ss|ß)": 0.3048,
    r"in|inch(?:es)?": 0.0254,
    r"us ?ft|ft ?us|us survey f(?:ee|oo)?t": 1200 / 3937,
    r"yd|yards?": 0.9144,
    r"dm": 0.1,
    r"km|(?:k|qu|ch)il[oóô]m[eè]t(?:er|re|ro|ri)[sn]?|公里|千米|км": 1000.0,
    r"mi|miles?": 1609.344,
    r"[uμ]m": 1e-6,
}
"""The spellings of each unit, and its length in metres."""

LENGTH = "|".join(reversed(LENGTHS))
DECIBELS = r"db(?:[mwi]|fs|[uμµ]v(?:/m)?)?|дбм?"
_PERCENT = r"%|pct|p(?:er|ro|ou?r) ?[cz]i?ent[a-z]*"
_POWERS = r"[munpμ][wv]|(?:milli)?watts?|[мк]?вт|v/m"
_OTHER_UNITS = rf"{_POWERS}|km ?/? ?h|[km]ph|m/s2?|[mμn]s|sec|[kmg]?hz|°[cf]|[kmg]?bps|asu"
ANY_UNIT = f"{_PERCENT}|{_OTHER_UNITS}|{DECIBELS}|{LENGTH}"

SUMMARY = re.compile(
    r"((grand )?totals?|s[ou]m(a|me)?|mean|average|avg|m[eé]dian?|moyenne|mittel(wert)?|min(imum)?|max(imum)?|"
    r"count|st\w?dev|среднее|итого|平均值?|合计):?",
    re.IGNORECASE,
)
"""The first cell of a row that sums up a table."""

Vocabulary = dict[str, tuple[str, str]]

GEOMETRY_ROLES: Vocabulary = {
    "label": (
        r"i|n|no|nr|num(ber)?|id|idx|index|seq(uence)?|order|row|#|name|code|unnamed|"
        r"(pt|pnt|p|point|vertex|node|punkt|pkt)( ?(no|nr|id|num|number|name))?|点号|序号",
        r"",
    ),
    "attribute": (
        r"g|b|a|n[xyz]|s[xyz]|t|rgba?|class|return( number)?",
        r"intensit\w+|reflect\w+|amplitude|red|green|blue|alpha|gr[ae]y|colou?r|normal|scalar|classification|"
        r"time|timestamp|date|quality|accuracy|precision|sigma|std|rms|error|description|remarks?|notes?|comments?",
    ),
    "bulge": (r"", r"bulges?|ausbuchtung|凸度"),
    "sweep": (r"delta", r"sweep|(arc|included|central) angle"),
    "other arc": (
        r"arcs?|curve",
        r"fillet|corner radius|sagitta|versine|curvature|cent(re|er) [xy]|[xy] cent(re|er)|c[xy]|[xy]c",
    ),
    "radius": (r"r|rayon|raio|radio|raggio|半径", r"(?<!hydraulic )radi(us|i)"),
    "range": (r"rho|ρ|range", r"slope distance"),
    "angle": (r"theta|phi|θ|φ|deg(rees)?|rad(ians)?|lat(itude)?", r"angle|azimuth|bearing"),
    "half width": (r"", r"(half|[sd]emi|meia|med[io]+a?|halbe) ?(width|span|breadth|breite|larg\w+|anch\w+)"),
    "left": (r"l", r"left|links|gauche"),
    "right": (r"", r"right|rechts|droite"),
    "width": (
        r"w",
        r"widths?|diameter|breadth|span|breite|largeur|largura|ancho|anchura|larghezza|breedte|ширина|宽度?",
    ),
    "depth": (r"d", r"depths?|tiefe|profondeur|profundidade?|глубина|深度"),
    "height": (
        r"h|v|up|rise|stage|el|kote|高",
        r"heights?|ht|hgt|elev(ation)?s?|levels?|lvl|r ?l|alt(itude)?|vert(ical)?|above|aod|masl|h(ö|oe|o)he|hauteur|"
        r"altura|altezza|cota|cote|quota|eleva(ción|ção|cion|cao)|élévation|hoogte|höjd|høyde|wysokość|высота|"
        r"отметка|高程|高度|标高",
    ),
    "offset": (
        r"off|o s|u",
        r"offsets?|horiz(ontal)?|lateral|transverse|across|(achs)?abstand|déport|desplazamiento|afastamento|偏距",
    ),
    "x": (r"e", r"x|east(ings?)?|rechtswert"),
    "y": (r"", r"y|north(ings?)?|hochwert"),
    "z": (r"", r"z"),
    "section": (
        r"ch|km|pk|sta|stn|tm|里程|桩号",
        r"chainage|station(ing|ierung)?|section|profile?|slice|ring|kilomet(er|re)age|progres+iva|estaca|пикет",
    ),
    "distance": (r"dist", r"distance"),
}
"""For sections and clouds."""

COMPASS = {
    "x": r"\b(east(ings?)?|west(ings?)?|rechts(wert)?|o?ost(wert)?|l?este?)\b|[(\[ ][el]\W*$|东|東|横|восток",
    "y": r"\b(north(ings?)?|south(ings?)?|hoch(wert)?|noo?rd(wert)?|norte)\b|[(\[ ]n\W*$|北|纵|север",
}
"""Words that overrule the letters x and y. Many national grids have x to the north."""

_ID = r"( ?(id|identity|name|no|nr|number|addr(ess)?))?"
LOSS = (
    r"loss|at+[eé]nua\w+|^pl\b|\w*(d[äa]e?mpfung|verlust)|\b(perdas?|perdita|pertes?|p[ée]rdidas?)\b|affaib\w+|"
    r"затухание|потери|衰减|\w*损耗"
)
LOG_ROLES: Vocabulary = {
    "derived": (
        r"",
        r"log|ln|lg|logdist\w*|squared?|err(or)?|accuracy|std|stdev|deviation|variance|delta|step|prev(ious)?|wall",
    ),
    "transmitter": (
        r"((serving|tx|lte|nr|phys(ical)?) )?([mn]?pci|e?cgi|psc|bsic|e?ci|cid|nci|cell|c[eé]ll?ul[ae]|celda|"
        r"(funk)?zelle|[eg] ?n(ode ?)?b|sector|bts|base station|b?ssid|mac|ap|access point|beacon|gateway|gw|tx|"
        rf"transmitter|sender|[eé]metteur|transmiss?or|emiss?or|dev ?(eui|addr)|сота|小区|基站|网关){_ID}",
        r"",
    ),
    "chainage": (LENGTH, r"chainage|stationing|stationierung|\w*kilom[eé]t\w*|progres+iva|mile(post|age)|里程|桩号"),
    "distance": (
        r"tunnel ?met(er|re)s?",
        r"\w*dist|dist[aâá]n\w+|odo(m\w+)?|entfernung|\w*strecke|abstand|a[fv]st[aå]nd|odległość|vzdálenost|"
        r"etäisyys|mesafe|расстояние|거리|\w*距[离離]",
    ),
    "other level": (
        r"",
        r"tx|transmit\w*|sende\w*|eirp|erp|noise|rausch\w*|bruit|ru[ií]do|interference|neighbou?r|n ?rx ?lev|"
        r"threshold|sensitivity|limit|margin|target|antenna gain|s[in]*r|rsrq|ec ?[in]o|(rx)?qual\w*",
    ),
    "signal": (
        r"p ?rx?|pl|s21",
        r"\w*rs(si|rp|cp)\w*|rs[sl]|rx ?(lev(el)?|power|pwr)\w*|received|empfangs\w+|path ?(loss|gain)",
    ),
    "other": (
        r"t|v|h|n|i|#|no|nr|index|unnamed|row|point|pt",
        r"rate|ratio|cqi|csq|asu|bars|ber|per|batt?er\w+|water|sound|volt\w*|temp\w*|"
        r"pa(ck|k|qu)ets?\w*|pkts?|pacotes?|frames?|count\w*|seq\w*|samples?|run|pass|lap|trial|repeat|"
        r"time\w*|date|zeit|heure|hora|tiempo|speed|velo\w+|vitesse|geschw\w*|lat(itud\w*)?|lon(g|gitud\w*)?|lng|"
        r"alt\w*|elev\w*|height|h(ö|oe)he|depth|width|offset|east\w*|north\w*|heading|bearing",
    ),
    "level": (
        r"",
        r"levels?|lvl|power|pwr|signal\w*|gain|strength|amplitude|magnitude|feldstärke|(?!发)\w*(功率|强度)|"
        r"\w*pegel|niveau|n[ií]vel|livello|pot[eê]n[cz]i?a|puissance|"
        rf"measured|se[ñg]n?ale?|sinal|уровень|\w*电平|{LOSS}",
    ),
    "station": (r"", r"station|sta|stn|ch|tm|p ?k|pm|kp|estacas?|пк|пикет"),
    "place": (r"", r"pos|posi[tcçz]\w+|location|range|length|länge|weg|abscisse|separation|along|mark|^[xyzsdr]"),
    "source": (r"", r"id|site|node|device|freq\w*|band|chan(nel)?|[ck]anal|\w*arfcn"),
}
"""For drive tests. "derived", "other level" and "other" mark columns that are easily mistaken for those wanted."""

OTHER_SCRIPTS = frozenset(re.findall(r"[\u0400-\uffff]{2,}", f"{GEOMETRY_ROLES} {LOG_ROLES}"))
"""The known words in Cyrillic, Chinese, Japanese and Korean, which show the code page of an older file."""
