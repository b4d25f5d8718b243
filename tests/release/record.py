"""Makes the samples in this folder. It was run with release 0.1.0 on the path, and must never be run with another.

The samples' presets and lessons are copies of that release's.
"""

import json
import sys

import release_facts as facts
from playwright.sync_api import sync_playwright

import spinleap as sl

sys.path.append(str(facts.HERE.parent / "browser"))
import chromium
from dashboard import Dashboard, serving


def store(name, table):
    rows = ",\n".join(f"{json.dumps(key)}: {json.dumps(value, ensure_ascii=False)}" for key, value in table.items())
    (facts.HERE / f"{name}.json").write_text(f"{{\n{rows}\n}}\n", "utf-8")


def record_page():
    with serving() as (address, _), sync_playwright() as playwright:
        browser = chromium.launch(playwright)

        def visit(query):
            return Dashboard(browser, f"{address}?{query}&play=0")

        page = {link: facts.scenario_facts(facts.downloaded_scenario(visit(link))) for link in facts.LINKS}
    store("page", page)


store("signatures", {name: facts.signature(getattr(sl, name)) for name in sl.__all__})
store("members", {name: facts.members(value) for name, value in facts.objects().items()})
store("flags", {command: facts.flags(*command.split()) for command in ("", "run", "paper")})
for name, result in facts.results().items():
    result.save(facts.HERE / f"saved/{name}.nc")
store("saved", {path.name: facts.result_facts(sl.load(path)) for path in sorted(facts.HERE.glob("saved/*"))})
paths = sorted(facts.HERE.glob("scenarios/*.toml"))
store("scenarios", {path.name: facts.scenario_facts(sl.read_scenario(path)) for path in paths})
record_page()
