"""English abbreviations, units and signs. In a table, | parts the readings, and the usual one is first."""

import re

MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def _table(text: str) -> dict[str, list[str]]:
    """From entries such as "dr Dr = doctor | drive", with ; between them."""
    entries = (entry.split("=") for entry in text.split(";"))
    return {key: [way.strip() for way in ways.split("|")] for keys, ways in entries for key in keys.split()}


# These stand before a name, so their stop ends no sentence.
TITLES = _table("""
    mr = mister; mrs = missus | mrs | misses; ms = ms | miss; dr = doctor; drs = doctors; st = saint;
    prof = professor | prof; messrs = messrs; mme = madame; mlle = mademoiselle;
    capt = captain; col = colonel; gen = general;
    lt lieut = lieutenant; sgt = sergeant; maj = major; cpl = corporal; adm = admiral; cmdr = commander;
    rev revd = reverend; fr = father; hon = honorable; gov = governor; sen = senator; rep = representative;
    pres = president; supt = superintendent; mt = mount; ft = fort
""")
# Those that are nothing else, and so need no stop and no capital.
SURE_TITLES = {"mr", "mrs", "dr", "st", "mme", "mlle", "capt", "sgt", "lieut"}

STREETS = _table("""
    st = street; dr = drive; ave = avenue; rd = road; blvd = boulevard; ln = lane; hwy = highway; sq = square;
    pkwy = parkway
""")

# Only before a number.
BEFORE_NUMBER = _table("""
    no = number; nos = numbers; fig = figure; figs = figures; p = page; pp = pages; vol = volume;
    ch chap = chapter; sec = section; art = article; eq = equation; ext = extension; apt = apartment;
    rm = room; ste = suite; tel = telephone; ca = circa; est = established | estimated; ref = reference;
    min = minimum | min; max = maximum | max; rs = rupees
""")

# With a stop, anywhere.
SHORT_FORMS = _table("""
    etc = et cetera | etcetera; vs = versus; e.g = for example | e g; i.e = that is | i e; cf = compare | c f;
    viz = namely | viz; approx = approximately | approx; dept = department; govt = government;
    inc = incorporated | inc; corp = corporation | corp; ltd = limited; co = company | co; bros = brothers;
    jr = junior; sr = senior;
    esq = esquire; assn = association; univ = university; misc = miscellaneous; incl = including;
    appt = appointment; avg = average; attn = attention; jan = january; feb = february; apr = april;
    jun = june; jul = july; aug = august; sep sept = september; oct = october; nov = november; dec = december;
    mon = monday; tue tues = tuesday; thu thur thurs = thursday; fri = friday
""")
# Those that are nothing else, and so need no stop.
SURE_SHORT_FORMS = {"etc", "vs", "e.g", "i.e", "approx", "dept", "govt", "ltd", "jr", "appt", "inc"}
# More of the sentence always follows these.
NEVER_LAST = {"vs", "e.g", "i.e", "cf", "viz", "approx", "incl", "attn"}

# In the singular. One that ends in ! has no plural.
UNITS = _table("""
    % ％ = percent! | per cent!; ° = degree; °C ºC ℃ = degree celsius | degree | degree c!;
    °F ºF ℉ = degree fahrenheit | degree | degree f!; ¢ = cent; € = euro; $ = dollar;
    mg = milligram | m g!; mcg µg μg = microgram; g = gram; kg Kg KG kgs = kilogram | kilo; lb lbs = pound;
    oz = ounce; ml mL = milliliter | m l! | mil; dl dL = deciliter; l L = liter; cc = c c! | cubic centimeter;
    gal = gallon; qt = quart; tsp = teaspoon; tbsp Tbsp = tablespoon; mmol = millimole; mol = mole;
    mEq = milliequivalent; IU = international unit | unit | i u!; mmHg = millimeter of mercury;
    nm = nanometer; µm μm = micrometer | micron; mm = millimeter; cm = centimeter; m = meter;
    km Km kms = kilometer; ft = foot; yd yds = yard; mi = mile; m² m2 = square meter; m³ m3 = cubic meter;
    cm² cm2 = square centimeter; km² km2 = square kilometer; ft² sqft = square foot;
    mph MPH = mile per hour | mile an hour | m p h!; kph kmh = kilometer per hour; mpg = mile per gallon;
    rpm RPM = r p m! | revolution per minute; bpm = beat per minute | b p m!; psi = p s i!;
    ms = millisecond; s sec secs = second; min mins = minute; h hr hrs = hour; wk wks = week; mo mos = month;
    yr yrs = year; Hz = hertz!; kHz = kilohertz!; MHz = megahertz!; GHz = gigahertz!; dB = decibel | d b!;
    V = volt; kV = kilovolt; mA = milliamp; mAh = milliamp hour; W = watt; kW = kilowatt; MW = megawatt;
    GW = gigawatt; kWh = kilowatt hour; hp = horsepower!; cal = calorie; kcal = kilocalorie | calorie;
    kB KB kb = kilobyte | k b!; MB mb = megabyte | m b!; GB gb = gigabyte | gig | g b!; TB = terabyte;
    kbps = kilobit per second; Mbps = megabit per second; Gbps = gigabit per second; fps = frame per second;
    ppm = part per million | p p m!; in. = inch | in!; pct = percent!; USD = dollar | u s dollars! | u s d!;
    EUR = euro; GBP = pound; y/o yo = year old! | years old!
""") | {name: ["square foot"] for name in ("sq ft", "sq. ft")}
# After a number with no space. These may also be part of a code, as in "seat 14C".
LETTERS_AFTER_NUMBER = _table("""
    M = million; B = billion; p = pence; F = degrees fahrenheit | degrees; C = degrees celsius | degrees
""")
# What else may follow the / of a rate.
PERIODS = {word: word for word in ("day", "week", "month", "year", "hour", "minute", "night", "person")}
PERIODS["d"] = "day"

SCALES = _table("""
    k K thousand = thousand; m M mm MM mn million = million; b B bn billion = billion; tn trillion = trillion
""")

# The unit, and its hundredth.
CURRENCIES = {
    "$": ("dollar", "cent"),
    "€": ("euro", "cent"),
    "£": ("pound", "penny"),
    "¥": ("yen!", ""),
    "₹": ("rupee", ""),
    "₩": ("won!", ""),
}
CURRENCY_CODES = {"USD": "$", "EUR": "€", "GBP": "£", "JPY": "¥", "INR": "₹", "Rs": "₹", "Rs.": "₹"}

SIGNS = _table("""
    & = and; + = plus; @ = at; × = times | by; ÷ = divided by; ± = plus or minus; % = percent; § = section;
    ° = degrees; ≥ = at least | greater than or equal to; ≤ = at most | less than or equal to;
    ≈ = about | approximately
""") | {"=": ["equals", "is"]}
SIGNS_BEFORE_NUMBER = _table("""
    # № = number; ~ = about | approximately; < = less than | under; > = greater than | over | more than
""")
SLASHED = _table("""
    w/ = with; w/o = without; b/c = because; n/a = n a | not applicable; h/o = history of | h o;
    c/o = care of | complains of | c o; s/p = status post | s p
""")
MARKS_IN_ADDRESS = {".": "dot", "@": "at", "/": "slash", "-": "dash", "_": "underscore", ":": "colon"}

# In capitals these are said by their letters, and are then other words than in lower case.
WORDS_OR_LETTERS = {"US", "IT", "WHO", "ID", "OR", "ER", "LA", "AM", "PA", "ED", "SAT", "ACT", "MA", "AD"}

# A Roman numeral after one of these is a cardinal.
NUMBERED = "chapter|part|book|volume|act|scene|war|type|stage|phase|class|grade|section|article|title|level"

# After an abbreviation's stop, one of these with a capital shows that a new sentence has begun.
SENTENCE_OPENERS = frozenset(
    """a after also an and as at but he her his how however i if in it its my no on our please she so that the
    their then there these they this those we what when which who why you your""".split()  # noqa: SIM905
)


def is_street(word: str, before: str, after: str) -> bool:
    """St. and Dr. follow the name of a street, and stand before that of a person."""
    following = re.match(r" ?([A-Z]\w*)", after)
    if not re.search(r"(?:\S +[A-Z]\w*|\d\w*) $", before):
        # The capital of a first word says little.
        first = re.fullmatch(r"([A-Z]\w*) ", before)
        return bool(first and first[1].lower() not in SENTENCE_OPENERS and not following and word != "dr")
    return word not in TITLES or following is None or following[1].lower() in SENTENCE_OPENERS
