"""Lint, format, type-check and test the JavaScript in the folders of static/js. With --fix, format it first.

The files directly in static/js are not checked, so what they export has the type `any`.
"""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from deno import find_deno_bin

ROOT = Path(__file__).resolve().parents[1]
SCRIPTS = ROOT / "static/js"


def _import_map(stubs: Path | None = None) -> str:
    """The page's names for the modules. Given a folder, unchecked modules are replaced by untyped stubs in it."""
    imports = {}
    for path in SCRIPTS.rglob("*.js"):
        name = f"spinleap/{path.relative_to(SCRIPTS).with_suffix('').as_posix()}"
        if stubs and path.parent == SCRIPTS:
            exports = re.findall(
                r"^export (?:async )?(?:function\*?|const|let|class) (\w+)", path.read_text("utf-8"), re.M
            )
            path = stubs / f"{path.stem}.ts"
            path.write_text("".join(f"export declare const {own}: any; export type {own} = any;\n" for own in exports))
        imports[name] = path.as_uri()
    return json.dumps({"imports": imports})


def _deno(*arguments: str | Path) -> bool:
    return subprocess.run([find_deno_bin(), *arguments], cwd=ROOT).returncode == 0


def main() -> int:
    sources, tests = sorted(SCRIPTS.glob("*/**/*.js")), sorted(ROOT.glob("tests/js/**/*.js"))
    with tempfile.TemporaryDirectory() as folder:
        typed, real = Path(folder, "typed.json"), Path(folder, "real.json")
        typed.write_text(_import_map(Path(folder)))
        real.write_text(_import_map())
        passed = [
            _deno("fmt", "--quiet", *([] if "--fix" in sys.argv else ["--check"]), *sources, *tests),
            _deno("lint", "--quiet", *sources, *tests),
            _deno("check", "--quiet", "--import-map", typed, *sources),
            _deno(
                "test",
                "--no-check",
                "--allow-read=.",
                "--reporter=dot",
                "--permit-no-files",
                "--import-map",
                real,
                *tests,
            ),
        ]
    if not passed[0]:
        print("To format the JavaScript, run: python scripts/check_js.py --fix")
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
