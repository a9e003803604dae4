import re

from missiontree.core.files import PACKAGE

GAME = {"ball", "balls", "silo", "silos", "purple", "robocon", "intake"}
_INTAKE = r"from missiontree\.robocon\.intake import .*|"
# What may name the game: the list of bundled plugins, and the intake's names on the public surface.
ALLOWED = {
    "language/catalogue.py": r"missiontree\.robocon\.plugin",
    "behaviours/framework/leaf.py": r'IntakeCommand|run_intake|request\("intake", command\)',
    "config/robot.py": _INTAKE + r"INTAKE\.name: INTAKE|intake: Intake \| None",
    "core/commands.py": _INTAKE + r"^_FIELDS = .*|intake: IntakeCommand",
    "core/observation.py": _INTAKE + r"intake: IntakeState",
    "drivers/__init__.py": r"IntakeState",
}
# Where pictures are handled, a ball is a shape and purple a colour.
SEEING = ("skills/vision/", "tools/calibration/", "view/web/colour_editor.py", "view/web/static/index.html")
_SHAPE_OR_COLOUR = r"(?i)balls?|purple"


def words_of(line):
    """`BALL_RADIUS` and `drawSilos` have two each."""
    return {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", line)}


def names_the_game(line):
    """Red and blue are also the channels of a picture, which has green too."""
    words = words_of(line)
    return bool(words & GAME) or ({"red", "blue"} <= words and "green" not in words)


def test_the_search_sees_through_every_spelling():
    assert all(map(names_the_game, ("BALL_RADIUS", "drawSilos()", "IntakeState", '("blue", "red")')))
    assert not any(map(names_the_game, ("ballast", "red, green, blue = colour")))


def test_no_module_outside_the_game_names_it():
    sources = [path for suffix in ("py", "js", "html", "css", "in") for path in PACKAGE.rglob(f"*.{suffix}")]
    found = [
        f"{name}:{number}: {line.strip()}"
        for path in sources
        if not (name := path.relative_to(PACKAGE).as_posix()).startswith("robocon/")
        for number, line in enumerate(path.read_text().splitlines(), 1)
        if names_the_game(
            re.sub(_SHAPE_OR_COLOUR if name.startswith(SEEING) else ALLOWED.get(name, "$^"), "", line)
        )
    ]
    assert len(sources) > 300
    assert found == []
