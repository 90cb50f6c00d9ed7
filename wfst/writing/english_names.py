"""Common names that have a capital in any English prose. None of them is an everyday word too."""

_PEOPLES = """
    african american arab arabic asian australian brazilian british buddhist canadian chinese christian
    danish dutch egyptian english european french german greek hebrew hindi hindu indian iranian iraqi irish
    islam islamic israeli italian japanese jew jewish korean latin mexican muslim norwegian palestinian
    persian portuguese roman russian scottish soviet spanish swedish swiss turkish ukrainian vietnamese
    welsh
"""
_LANDS = """
    afghanistan africa america antarctica argentina asia atlantic australia austria bangladesh belgium
    brazil britain canada chile china colombia cuba denmark egypt england ethiopia europe finland france
    germany ghana greece haiti hungary iceland india indonesia iran iraq ireland israel italy jamaica japan
    kenya korea lebanon libya malaysia mediterranean mexico morocco nepal netherlands nigeria norway pacific
    pakistan palestine peru philippines poland portugal romania russia scotland singapore spain sweden
    switzerland syria taiwan thailand ukraine venezuela vietnam wales alabama alaska arizona arkansas
    california carolina colorado connecticut dakota delaware florida georgia hawaii idaho illinois indiana
    iowa kansas kentucky louisiana maine maryland massachusetts michigan minnesota mississippi missouri
    montana nebraska nevada ohio oklahoma oregon pennsylvania tennessee texas utah vermont virginia
    wisconsin wyoming
"""
_CITIES = """
    amsterdam athens atlanta baghdad baltimore barcelona beijing berlin boston brooklyn brussels cairo
    cambridge chicago dallas delhi denver detroit dubai dublin edinburgh geneva glasgow harvard hollywood
    houston istanbul jerusalem lisbon liverpool london madrid manchester manhattan melbourne miami montreal
    moscow mumbai munich oxford paris philadelphia pittsburgh prague rome seattle shanghai stanford sydney
    tokyo toronto vancouver venice vienna washington
"""
_PEOPLE = """
    aaron adam alan albert alex alexander alice amanda amy andrew andy angela ann anna anne anthony arthur
    barbara ben benjamin betty brian bruce caroline catherine charles charlie charlotte chris christopher
    claire dan daniel dave david deborah dennis diana donald dorothy douglas edward elizabeth ellen emily
    emma eric francis fred gary george greg hannah harry helen henry howard isaac jacob james jane janet
    jason jeff jennifer jeremy jessica jesus jim joan joe john jonathan joseph joshua julia julie justin
    karen kate kevin larry laura linda lisa louis lucy luke margaret maria martha martin mary matthew
    michael michelle mike muhammad nancy nicholas oliver olivia patricia patrick paul peter philip rachel
    ralph rebecca richard robert ryan sam samuel sarah scott simon stephen steve steven susan thomas tim tom
    tony walter william adams anderson clark clinton davis einstein garcia harris hitler jackson jefferson
    johnson jones kennedy lee lewis lincoln moore napoleon obama robinson shakespeare smith taylor thompson
    williams wilson
"""
_OTHERS = "christ christmas easter facebook google halloween jupiter microsoft netflix saturn wikipedia"

NAMES = frozenset(f"{_PEOPLES} {_LANDS} {_CITIES} {_PEOPLE} {_OTHERS}".split()) | {
    f"{name}s" for name in _PEOPLES.split() if name.endswith(("an", "ab", "im", "jew", "ek", "li"))
}

_ACRONYMS = "bbc ceo cia cnn dna dvd eu fbi gdp gps hiv ibm mri nasa nato nba nfl ok pdf tv uk usa usb"
ACRONYMS = frozenset(_ACRONYMS.split())

_PHRASES = """
    Buenos Aires, Costa Rica, European Union, Great Britain, Hong Kong, Las Vegas, Latin America,
    Los Angeles, Middle East, New England, New Hampshire, New Jersey, New Mexico, New Orleans, New York,
    New York City, New Zealand, North America, North Carolina, North Dakota, North Korea, Puerto Rico,
    Rhode Island, San Diego, San Francisco, Saudi Arabia, South Africa, South America, South Carolina,
    South Dakota, South Korea, Soviet Union, Sri Lanka, Supreme Court, United Kingdom, United Nations,
    United States, Wall Street, West Virginia, White House
"""
# By their words.
NAMES_OF_SEVERAL_WORDS = {tuple(name.lower().split()): name.strip() for name in _PHRASES.split(",")}
