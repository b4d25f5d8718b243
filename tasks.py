# /// script
# requires-python = ">=3.11,<3.14"  # uv fetches such a Python if need be; every system has wheels for these
# ///
"""Run, test and lock the project on any system: `uv run tasks.py TASK [ARGUMENTS]`, or with `python` for `uv run`.

Each task first installs the pinned packages that it needs into .venv.
"""

import hashlib
import os
import subprocess
import sys
import tomllib
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV, LOWEST_VENV = ROOT / ".venv", ROOT / ".venv-lowest"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
UV = os.environ.get("UV")  # set by `uv run`
USE, DEVELOP = "requirements.txt", "requirements-dev.txt"
# For each system, the newest Python for which every pinned package has a wheel.
NEWEST_PYTHON = {
    "x86_64-manylinux_2_28": 14,
    "aarch64-manylinux_2_28": 14,
    "x86_64-pc-windows-msvc": 14,
    "aarch64-apple-darwin": 14,
    "x86_64-apple-darwin": 13,
}
OLDEST_PYTHON, OLDEST_MACOS = 11, "15.0"
QUICK_TESTS = "release models runs storage data maps test_layers.py test_bad_input.py methods/test_twins.py"


def call(*command: str | Path, silent: bool = False) -> None:
    """End with the command's exit code if it fails."""
    process = subprocess.Popen(command, cwd=ROOT, stdout=subprocess.DEVNULL if silent else None)
    try:
        code = process.wait()
    except KeyboardInterrupt:  # the command has heard it too
        code = process.wait() or 130
    if code:
        sys.exit(code)


def make_venv(venv: Path) -> None:
    if UV:
        call(UV, "venv", "--quiet", "--seed", "--python", sys.executable, venv)
    else:
        call(sys.executable, "-m", "venv", venv)


def pip_install(*arguments: str, bytecode: bool = True, venv: Path = VENV) -> None:
    if UV:
        call(UV, "pip", "install", "--quiet", *["--compile-bytecode"] * bytecode, "--python", venv, *arguments)
    else:
        options = "--quiet", "--disable-pip-version-check", *["--no-compile"] * (not bytecode)
        call(venv / BIN.name / "python", "-m", "pip", "install", *options, *arguments)


def install(*lists: str, bytecode: bool = True) -> None:
    """Do nothing if the lists of requirements and pyproject.toml are as they were last time."""
    if not (VENV / "pyvenv.cfg").exists():
        on_intel_mac = sys.platform == "darwin" and os.uname().machine == "x86_64"
        newest = NEWEST_PYTHON["x86_64-apple-darwin"] if on_intel_mac else max(NEWEST_PYTHON.values())
        if not OLDEST_PYTHON <= sys.version_info.minor <= newest:
            sys.exit(
                f"spinleap's packages need Python 3.{OLDEST_PYTHON} to 3.{newest}, not {sys.version.split()[0]}. "
                "Install uv, which fetches one, and try: uv run tasks.py run"
            )
        make_venv(VENV)
    for name in lists:
        wanted = hashlib.sha256((ROOT / name).read_bytes() + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
        if not (stamp := VENV / f"{name}.installed").exists() or stamp.read_text() != wanted:
            print(f"Installing {name} into .venv; this takes a minute, once.", flush=True)
            pip_install("--no-deps", "--requirement", name, bytecode=bytecode)
            stamp.write_text(wanted)


def run(*arguments: str) -> None:
    """Open the dashboard, or pass arguments to the spinleap command."""
    install(USE)
    command = [str(BIN / "spinleap"), *arguments]
    if os.name == "posix":
        os.execv(command[0], command)  # so that signals reach it
    sys.exit(subprocess.call(command))


def lint() -> None:
    """Check the style, types and imports of the Python, and check and test the JavaScript."""
    install(USE, DEVELOP)
    call(BIN / "ruff", "check", ".")
    call(BIN / "ruff", "format", "--check", ".")
    call(BIN / "lint-imports", "--no-cache", "--no-logo")
    call(BIN / "python", "scripts/check_js.py")
    call(BIN / "mypy")


def _check(*arguments: str, in_browser: bool) -> None:
    # Python makes and keeps the bytecode of just what is imported, which is less than half of what pip would compile.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    install(USE, bytecode=False)
    compiling = subprocess.Popen([BIN / "python", "-m", "spinleap_app.live.warm_up"], cwd=ROOT)
    try:
        install(DEVELOP, bytecode=False)
        lint()
        if in_browser:  # a page would not wait for the compiler, as other tests can
            call(BIN / "python", "tests/browser/chromium.py")
            if compiling.poll() is None:  # the other core is free to make the tests' bytecode
                subprocess.run([BIN / "pytest", "--collect-only", *arguments], cwd=ROOT, capture_output=True)
            compiling.wait()
    finally:
        compiling.terminate()
    call(BIN / "pytest", "-n", "2", "--dist", "worksteal", *arguments)


def test(*arguments: str) -> None:
    """Lint, and run all the tests. Arguments go to pytest."""
    _check(*arguments, in_browser=True)


def quick(*arguments: str) -> None:
    """Lint, and run the tests that need no browser and no long sampling."""
    _check(*(f"tests/{name}" for name in QUICK_TESTS.split()), *arguments, in_browser=False)


def lowest(*arguments: str) -> None:
    """Run the engine's tests, or those that are named, with the lowest versions that pyproject.toml allows."""
    if sys.version_info.minor != OLDEST_PYTHON:
        sys.exit(f"The lowest versions need Python 3.{OLDEST_PYTHON}. Try: uv run -p 3.{OLDEST_PYTHON} tasks.py lowest")
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    floors = [own.replace(">=", "==") for own in project["dependencies"] + extras["maps"] + extras["cluster"]]
    if not (LOWEST_VENV / "pyvenv.cfg").exists():
        make_venv(LOWEST_VENV)
    tools = "pytest", "hypothesis", "hatchling"
    pip_install("--only-binary", ":all:", *floors, *tools, "--editable", ".", bytecode=False, venv=LOWEST_VENV)
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    call(LOWEST_VENV / BIN.name / "pytest", "--ignore", "tests/app", "--ignore", "tests/browser", *arguments)


def bench(*arguments: str) -> None:
    """Run the benchmarks, or those that are named."""
    install(USE, DEVELOP)
    pip_install("--constraint", DEVELOP, "EoN")
    call(BIN / "python", "tests/browser/chromium.py")
    call(BIN / "python", "-m", "benchmarks", *arguments)


def pictures() -> None:
    """Draw the manual's screenshots and the lessons' thumbnails again."""
    install(USE, DEVELOP)
    call(BIN / "python", "tests/browser/chromium.py")
    call(BIN / "python", "scripts/pictures.py")


def lock(*arguments: str) -> None:
    """Pin the dependencies in pyproject.toml, and check that each system has wheels of them. Needs uv."""
    resolve = [UV or "uv", "pip", "compile", "--quiet", "--no-annotate", "--custom-compile-command", "make lock"]
    for_all = [*resolve, "--universal", "--python-version", f"3.{OLDEST_PYTHON}", "pyproject.toml"]
    call(*for_all, "--all-extras", "--output-file", DEVELOP, *arguments)
    call(*for_all, "--extra", "maps", "--constraint", DEVELOP, "--output-file", USE, *arguments)
    with (ROOT / USE).open("a") as file:
        file.write("-e .\n")
    os.environ["MACOSX_DEPLOYMENT_TARGET"] = OLDEST_MACOS
    for system, newest in NEWEST_PYTHON.items():
        for minor in range(OLDEST_PYTHON, newest + 1):
            print(f"Seeking wheels for Python 3.{minor} on {system}", flush=True)
            target = "--python-platform", system, "--python-version", f"3.{minor}"
            call(*resolve, "--only-binary", ":all:", *target, DEVELOP, silent=True)


TASKS: dict[str, Callable[..., None]] = {
    task.__name__: task for task in (run, test, quick, lowest, lint, bench, pictures, lock)
}

if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in TASKS:
        sys.exit("\n".join([str(__doc__), *(f"  {name:10}{task.__doc__}" for name, task in TASKS.items())]))
    TASKS[sys.argv[1]](*sys.argv[2:])
