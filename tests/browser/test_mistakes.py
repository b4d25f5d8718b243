import re

from playwright.sync_api import expect


def test_bad_link_parameters_are_named_as_text_and_the_page_opens(visit):
    board = visit("model=<img src=x onerror=alert(1)>&size=99999&step=0&seed=-1&method=rk4&play=maybe")
    for name in "model", "size", "step", "seed", "method", "play", "<img src=x":
        expect(board.alert).to_contain_text(name)
    expect(board.page.get_by_label("Model")).to_have_value("sis")
    assert board.keeps_running()


def test_a_link_that_cannot_run_falls_back_on_the_default(visit):
    board = visit("infection=1e300")
    expect(board.alert).to_contain_text("above the limit")
    assert board.keeps_running()


def test_the_run_survives_bad_values_and_files(visit, tmp_path):
    (huge := tmp_path / "huge.csv").write_bytes(b"1,2\n" * 5_500_000)
    board = visit("size=64")
    board.wait_until(lambda: board.time > 0.3)
    mistakes = [
        (lambda: board.type("recovery", "-1"), "recovery must be 0 or more, got -1"),
        (lambda: board.type("infection", "nan"), "infection must be a finite number"),
        (lambda: board.type("infection", "1e20"), "the page's limit is 100,000"),
        (lambda: board.type("step", "0"), "step must be from 0.0001"),
        (lambda: board.type("seed", "abc"), "seed must be a whole number"),
        (
            lambda: board.upload("photo.png", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"),
            "photo.png: This is a picture",
        ),
        (lambda: board.upload("empty.csv", b""), "empty.csv: There are no rows"),
        (lambda: board.upload("typo.csv", b"x,y\n1,2\n3,o\n"), "line 3: 'o' in column 'y' is not a number"),
        (lambda: board.page.locator("input[type=file]").set_input_files(huge), "limit is 20 MB"),
    ]
    for mistake, message in mistakes:
        before = board.time
        mistake()
        expect(board.alert).to_contain_text(message)
        assert board.time >= before
        assert board.keeps_running()
    expect(board.page.locator("#infection")).to_have_value("1.5")
    board.press("Dismiss")
    expect(board.alert).to_have_count(0)


def test_typed_rates_run_and_a_mistake_is_marked_while_the_last_good_run_goes_on(visit):
    board = visit("size=32&boundary=periodic&start=random&chance=0.6")
    board.page.get_by_label("Model").select_option("spin-system")
    board.type("up", "b * v^2")
    board.type("b", "4")
    board.type("down", "0.75")
    # 4ρ²(1 − ρ) = 0.75ρ at ρ = ¼ and ¾.
    curves = board.page.get_by_role("img", name="The rates against the potential")
    expect(curves).to_have_attribute("aria-label", re.compile(r"0.0% \(stable\), 2\d.\d% \(unstable\), 7\d.\d% "))
    expect(board.page.locator("[data-key=up] math msup")).to_be_visible()
    board.type("up", "b * <b>v")
    expect(board.alert.locator("mark")).to_have_text("<")
    assert board.keeps_running()
    board.type("up", "1 - 3 * v")  # well formed, but negative
    expect(board.alert).to_contain_text("not negative")
    expect(board.page.get_by_label("Rate of turning on")).to_have_value("1 - 3 * v")
    assert board.keeps_running()
    board.check_access()
